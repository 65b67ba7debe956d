function result = adjust(model, varargin)
%ADJUST Bundle adjustment of a model, to a local minimum.
%   RESULT = linf.adjust(MODEL, ...)
%
%   MODEL is a model, its path, or a scene. RESULT has status, message, model, initial_cost, cost
%   and more. Its model has the refined lenses, and keeps its ids. Name-value pairs:
%     output, report          Where to write the model, and an HTML report
%   @Adjust@
  given = linf.internal.split(varargin, 'output', 'report');
  result = linf.internal.invoke('adjust', given, 'model', model);
end
