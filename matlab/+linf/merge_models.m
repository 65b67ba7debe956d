function merged = merge_models(database, first, second, varargin)
%MERGE_MODELS One model in the frame of the first.
%   MERGED = linf.merge_models(DATABASE, FIRST, SECOND, ...)
%
%   MERGED is [] if the matches between the two do not agree on one similarity.
%   A stage of linf.reconstruct. Name-value pairs:
%   @ModelStage@
  merged = linf.internal.invoke('merge_models', linf.internal.split(varargin), ...
      'database', database, 'first', first, 'second', second);
end
