function result = check_known_poses(database, varargin)
%CHECK_KNOWN_POSES Whether known poses agree with the matches.
%   RESULT = linf.check_known_poses(DATABASE, ...)
%
%   RESULT has fits and warnings.
%   A stage of linf.reconstruct. Name-value pairs:
%   @ViewGraph@
  result = linf.internal.invoke('check_known_poses', linf.internal.split(varargin), ...
      'database', database);
end
