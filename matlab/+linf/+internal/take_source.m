function [model, source] = take_source(model)
%TAKE_SOURCE Remove a model's source, and return the path and the options that it was read with.
  [model, source] = linf.internal.take(model, 'source');
  if isempty(source)
    source = struct('path', [], 'options', []);
  end
end
