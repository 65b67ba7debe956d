function prepared = prepare_database(database, varargin)
%PREPARE_DATABASE Verify and clean the matches. The result is empty if there was nothing to do.
%   PREPARED = linf.prepare_database(DATABASE, ...)
%
%   A stage of linf.reconstruct. Name-value pairs:
%   @ModelStage@
  prepared = linf.internal.invoke('prepare_database', linf.internal.split(varargin), ...
      'database', database);
end
