function program = triangulation_program(scene, point, varargin)
%TRIANGULATION_PROGRAM The problem of linf.triangulate for one point, as a fractional program.
%   PROGRAM = linf.triangulation_program(SCENE, POINT, ...)
%
%   The ratios are the point's observations, in their order. It takes the option
%   'max_depth_ratio'. linf.point_from_solution turns an x back into a position.
  program = linf.internal.vision_program('triangulation_program', ...
      'scene', linf.internal.unpack(scene), 'point', point, ...
      'options', linf.internal.named(varargin));
end
