function result = options(varargin)
%OPTIONS The options of every solve, checked and with their defaults filled in.
%   RESULT = linf.options(...)
%
%   @Solve@
%
%   Every solve takes these as name-value pairs, or as a struct that pairs may follow.
  result = linf.internal.invoke('options', 'options', linf.internal.named(varargin));
end
