function extended = extend_model(database, model, varargin)
%EXTEND_MODEL Register every image that the matches can place, make the tracks, and adjust.
%   EXTENDED = linf.extend_model(DATABASE, MODEL, ...)
%
%   A stage of linf.reconstruct. Name-value pairs:
%   @ModelStage@
  extended = linf.internal.invoke('extend_model', linf.internal.split(varargin), ...
      'database', database, 'model', model);
end
