function result = fit_homography(first, second, varargin)
%FIT_HOMOGRAPHY The homography with the smallest largest error in the second image.
%   RESULT = linf.fit_homography(FIRST, SECOND, ...)
%
%   FIRST and SECOND are k x 2 matched pixels. RESULT.second_from_first is the 3x3 matrix.
%
%   Options follow as name-value pairs or a struct: see HELP linf.options.
  result = linf.internal.invoke('fit_homography', 'first', first, 'second', second, ...
      'options', linf.internal.named(varargin));
end
