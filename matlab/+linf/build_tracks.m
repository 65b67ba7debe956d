function tracks = build_tracks(database, pairs, varargin)
%BUILD_TRACKS Join the matches of these pairs into tracks.
%   TRACKS = linf.build_tracks(DATABASE, PAIRS, ...)
%
%   TRACKS has rows of a point, an image and a keypoint.
%   A stage of linf.reconstruct. Name-value pairs:
%   @Run@
  tracks = linf.internal.invoke('build_tracks', linf.internal.split(varargin), ...
      'database', database, 'pairs', pairs);
end
