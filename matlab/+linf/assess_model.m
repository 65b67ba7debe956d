function assessed = assess_model(database, finished, varargin)
%ASSESS_MODEL Add the weak images and the proved lower bound to a finished model.
%   ASSESSED = linf.assess_model(DATABASE, FINISHED, ...)
%
%   A stage of linf.reconstruct. Name-value pairs:
%   @ModelStage@
  assessed = linf.internal.invoke('assess_model', linf.internal.split(varargin), ...
      'database', database, 'finished', finished);
end
