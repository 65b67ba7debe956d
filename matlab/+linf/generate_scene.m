function result = generate_scene(varargin)
%GENERATE_SCENE A synthetic scene from a seed.
%   RESULT = linf.generate_scene(...)
%
%   RESULT.scene has the true cameras and points, and RESULT.outliers lists the gross errors.
%   Name-value pairs:
%   @Generate@
  result = linf.internal.invoke('generate_scene', 'options', linf.internal.named(varargin));
end
