function result = match_photos(photos, database, varargin)
%MATCH_PHOTOS Find features and verified matches, and keep them in a COLMAP database.
%   RESULT = linf.match_photos(PHOTOS, DATABASE, ...)
%
%   PHOTOS is a folder or a video. What the file DATABASE holds of unchanged photographs is used
%   again. RESULT has status, message, database, image_folder and more. Name-value pairs:
%   @Match@
  given = linf.internal.split(varargin);
  result = linf.internal.invoke('match_photos', given, 'photos', photos, 'path', database);
end
