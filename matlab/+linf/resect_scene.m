function result = resect_scene(scene, mode, varargin)
%RESECT_SCENE Hold the points fixed and take every camera to its own optimum.
%   RESULT = linf.resect_scene(SCENE, MODE, ...)
%
%   MODE is 'matrix' or 'position'. RESULT.scene has the new cameras, and RESULT.cameras the
%   outcome for each.
%
%   Options follow as name-value pairs or a struct: see HELP linf.options.
  given = linf.internal.split(varargin);
  result = linf.internal.invoke('resect_scene', given, 'model', scene, 'mode', mode);
end
