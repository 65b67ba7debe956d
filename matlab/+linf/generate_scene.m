function result = generate_scene(varargin)
%GENERATE_SCENE A synthetic scene from a seed.
%   RESULT = linf.generate_scene(...)
%
%   Name-value pairs: layout ('ring', 'sequence', 'forward' or 'collection'), cameras, points,
%   observations, min_track_length, noise, outlier_fraction and seed. RESULT.scene has the true
%   cameras and points, and RESULT.outliers lists the gross errors.
  result = linf.internal.invoke('generate_scene', 'options', linf.internal.named(varargin));
end
