function result = reconstruct(database, varargin)
%RECONSTRUCT From a COLMAP database to finished models.
%   RESULT = linf.reconstruct(DATABASE, ...)
%
%   DATABASE is a file, or a struct from linf.read_database. RESULT has status, message, models,
%   left_out, verdicts, warnings, stages and seconds. Name-value pairs:
%     output        a folder for the COLMAP models output/0, output/1 and so on
%     report        an HTML file
%     max_error     no observation is further off, in pixels
%     poses, keep   a file of known poses, and 'nothing', 'rotations' or 'poses' to hold of them
%     image_folder  the images, for the colours of the points
%   and min_matches, min_model_size, multiple_models, refine_focal_length, refine_principal_point,
%   refine_distortion, join_lenses, image_names, use_priors, threads and time_limit.
  [options, files] = linf.internal.take_files(linf.internal.named(varargin));
  if isfield(options, 'poses') && ~isstruct(options.poses)
    [options, files.poses_path] = linf.internal.take(options, 'poses');
  end
  result = linf.internal.invoke('reconstruct', files, ...
      linf.internal.argument_name('database', database), database, 'options', options);
end
