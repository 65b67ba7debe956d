function program = homography_program(first, second, varargin)
%HOMOGRAPHY_PROGRAM The problem of linf.fit_homography, as a fractional program.
%   PROGRAM = linf.homography_program(FIRST, SECOND, ...)
%
%   Ratio k is match k. It takes the option 'max_depth_ratio'. linf.homography_from_solution turns
%   an x back into a matrix.
  program = linf.internal.vision_program('homography_program', 'first', first, ...
      'second', second, 'options', linf.internal.named(varargin));
end
