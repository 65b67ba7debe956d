function finished = finish_model(database, model, varargin)
%FINISH_MODEL Move a model into its final frame, drop what does not fit, and measure the rest.
%   FINISHED = linf.finish_model(DATABASE, MODEL, ...)
%
%   A stage of linf.reconstruct. Name-value pairs:
%   @ModelStage@
  finished = linf.internal.invoke('finish_model', linf.internal.split(varargin), ...
      'database', database, 'model', model);
end
