function database = verify_matches(database, varargin)
%VERIFY_MATCHES Keep only the matches of each unverified pair that one epipolar geometry fits.
%   DATABASE = linf.verify_matches(DATABASE, ...)
%
%   A stage of linf.reconstruct. Name-value pairs:
%   @PairStage@
  database = linf.internal.invoke('verify_matches', linf.internal.split(varargin), ...
      'database', database);
end
