function given = split(pairs, varargin)
%SPLIT A struct of arguments from name-value pairs: those that are named, and the rest as 'options'.
  given.options = linf.internal.named(pairs);
  for name = varargin
    [given.options, given.(name{1})] = linf.internal.take(given.options, name{1});
  end
end
