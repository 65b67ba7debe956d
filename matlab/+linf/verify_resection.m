function result = verify_resection(points, pixels, certificate, varargin)
%VERIFY_RESECTION Check the lower bound of linf.resect without the solver.
%   RESULT = linf.verify_resection(POINTS, PIXELS, CERTIFICATE, ...)
%
%   As linf.verify. The claim's name-value pairs are norm and max_depth_ratio.
  result = linf.internal.invoke('verify_resection', ...
      'points', points, 'pixels', pixels, ...
      'certificate', certificate, 'claim', linf.internal.named(varargin));
end
