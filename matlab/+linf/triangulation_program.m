function program = triangulation_program(scene, point, varargin)
%TRIANGULATION_PROGRAM The problem of linf.triangulate for one point, as a fractional program.
%   PROGRAM = linf.triangulation_program(SCENE, POINT, ...)
%
%   The ratios are the point's observations, in their order. It takes the option
%   'max_depth_ratio'. linf.point_from_solution turns an x back into a position.
  given = linf.internal.split(varargin);
  program = linf.internal.vision_program('triangulation_program', given, 'model', scene, ...
      'point', point);
end
