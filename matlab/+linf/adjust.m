function result = adjust(model, varargin)
%ADJUST Bundle adjustment of a model, to a local minimum.
%   RESULT = linf.adjust(MODEL, ...)
%
%   MODEL is from linf.read_model, or any struct with a scene. RESULT has status, message, model,
%   initial_cost, cost and more. Its model holds the scene alone, so to keep the ids and the
%   refined lenses, give 'output'. Name-value pairs:
%     output, report  where to write the model, and an HTML report
%     loss_scale      of a Cauchy loss, in pixels
%     fixed_cameras   indices of those whose poses stay
%   and refine_focal_length, refine_principal_point, refine_distortion, refine_rotations,
%   refine_centres, refine_points, refine_rigs, max_steps, tolerance, threads and time_limit.
  [options, files] = linf.internal.take_files(linf.internal.named(varargin));
  [model, source] = linf.internal.take_source(model);
  result = linf.internal.invoke('adjust', files, 'model', model, 'options', options, ...
      'origin', source.path, 'origin_options', source.options);
end
