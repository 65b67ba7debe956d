function result = verify_resection_position(image_from_direction, points, pixels, certificate, varargin)
%VERIFY_RESECTION_POSITION Check the lower bound of linf.resect_position without the solver.
%   RESULT = linf.verify_resection_position(IMAGE_FROM_DIRECTION, POINTS, PIXELS, CERTIFICATE, ...)
%
%   As linf.verify. The claim's name-value pairs are norm and max_depth_ratio.
  result = linf.internal.invoke('verify_resection_position', ...
      'image_from_direction', image_from_direction, 'points', points, 'pixels', pixels, ...
      'certificate', certificate, 'claim', linf.internal.named(varargin));
end
