function result = resect(points, pixels, varargin)
%RESECT The general 3x4 camera with the smallest largest error.
%   RESULT = linf.resect(POINTS, PIXELS, ...)
%
%   POINTS is k x 3 and PIXELS is k x 2, with k at least 6. RESULT.camera is the matrix.
%
%   Options follow as name-value pairs or a struct: see HELP linf.options.
  result = linf.internal.invoke('resect', 'points', points, 'pixels', pixels, ...
      'options', linf.internal.named(varargin));
end
