function program = scene_program(scene, varargin)
%SCENE_PROGRAM The problem of linf.solve_known_rotations, as a fractional program.
%   PROGRAM = linf.scene_program(SCENE, ...)
%
%   Ratio k is observation k, and its denominator is its depth, scaled into [1, max_depth_ratio].
%   It takes the options 'max_depth_ratio', 'known' and 'rigs' of linf.solve_known_rotations.
%   linf.scene_from_solution turns an x back into a scene.
  given = linf.internal.split(varargin, 'known', 'rigs');
  program = linf.internal.vision_program('scene_program', given, 'model', scene);
end
