function intrinsics = estimate_focal_lengths(database, varargin)
%ESTIMATE_FOCAL_LENGTHS The database's lenses, with estimates in place of guessed focal lengths.
%   INTRINSICS = linf.estimate_focal_lengths(DATABASE, ...)
%
%   A stage of linf.reconstruct. Name-value pairs:
%   @PairStage@
  intrinsics = linf.internal.invoke('estimate_focal_lengths', linf.internal.split(varargin), ...
      'database', database);
end
