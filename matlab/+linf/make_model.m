function model = make_model(database, rotations, tracks, intrinsics, varargin)
%MAKE_MODEL A model of the images that have tracks, with no positions yet.
%   MODEL = linf.make_model(DATABASE, ROTATIONS, TRACKS, INTRINSICS, ...)
%
%   ROTATIONS has one for each image. INTRINSICS replace the database's, unless they are [].
%   A stage of linf.reconstruct. Name-value pairs:
%   @Run@
  model = linf.internal.invoke('make_model', linf.internal.split(varargin), ...
      'database', database, 'rotations', rotations, 'tracks', tracks, 'intrinsics', intrinsics);
end
