function result = verify_motion(directions, certificate, varargin)
%VERIFY_MOTION Check the lower bound of linf.solve_motion without the solver.
%   RESULT = linf.verify_motion(DIRECTIONS, CERTIFICATE, ...)
%
%   As linf.verify. The claim's name-value pairs are norm and max_depth_ratio.
  result = linf.internal.invoke('verify_motion', ...
      'directions', directions, ...
      'certificate', certificate, 'claim', linf.internal.named(varargin));
end
