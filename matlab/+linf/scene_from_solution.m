function solved = scene_from_solution(scene, x, varargin)
%SCENE_FROM_SOLUTION The scene that an X of linf.scene_program stands for.
%   SOLVED = linf.scene_from_solution(SCENE, X, ...)
%
%   SCENE and the options are those that made the program. Where no known position says otherwise,
%   each connected part has its first camera at the origin.
  given = linf.internal.split(varargin, 'known', 'rigs');
  linf.options(given.options);  % Refuses a misspelt name.
  solved = linf.internal.invoke('scene_from_solution', given, 'model', scene, 'x', x);
end
