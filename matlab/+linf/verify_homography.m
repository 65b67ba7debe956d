function result = verify_homography(first, second, certificate, varargin)
%VERIFY_HOMOGRAPHY Check the lower bound of linf.fit_homography without the solver.
%   RESULT = linf.verify_homography(FIRST, SECOND, CERTIFICATE, ...)
%
%   As linf.verify. The claim's name-value pairs are norm and max_depth_ratio.
  result = linf.internal.invoke('verify_homography', ...
      'first', first, 'second', second, ...
      'certificate', certificate, 'claim', linf.internal.named(varargin));
end
