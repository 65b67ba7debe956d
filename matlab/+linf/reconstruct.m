function result = reconstruct(database, varargin)
%RECONSTRUCT From a COLMAP database to finished models.
%   RESULT = linf.reconstruct(DATABASE, ...)
%
%   DATABASE is a file, or a struct from linf.read_database. RESULT has status, message, models,
%   left_out, verdicts, warnings, stages and seconds. Name-value pairs:
%     output                  A folder for the COLMAP models output/0, output/1 and so on
%     report                  An HTML file
%     image_folder            The images, for the colours of the points
%     poses                   A file of known poses, or a struct array of them
%   @Reconstruct@
  given = linf.internal.split(varargin, 'output', 'report', 'image_folder', 'poses');
  if isstruct(given.poses)
    given.poses = struct('poses', given.poses);
  end
  result = linf.internal.invoke('reconstruct', given, 'database', database);
end
