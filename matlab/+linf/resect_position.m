function result = resect_position(image_from_direction, points, pixels, varargin)
%RESECT_POSITION The position of a camera whose left 3x3, K R, is known.
%   RESULT = linf.resect_position(IMAGE_FROM_DIRECTION, POINTS, PIXELS, ...)
%
%   POINTS is k x 3 and PIXELS is k x 2, with k at least 2. RESULT.camera is the 3x4 matrix.
%
%   Options follow as name-value pairs or a struct: see HELP linf.options.
  result = linf.internal.invoke('resect_position', ...
      'image_from_direction', image_from_direction, 'points', points, 'pixels', pixels, ...
      'options', linf.internal.named(varargin));
end
