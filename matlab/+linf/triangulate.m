function result = triangulate(scene, varargin)
%TRIANGULATE Hold the cameras fixed and take every point to its own optimum.
%   RESULT = linf.triangulate(SCENE, ...)
%
%   SCENE is as for linf.solve_known_rotations. RESULT.scene.points is n x 3. RESULT.points has
%   status (a cell array), max_error and lower_bound, each with an entry per point.
%
%   Options follow as name-value pairs or a struct: see HELP linf.options.
  result = linf.internal.invoke('triangulate', linf.internal.split(varargin), 'model', scene);
  [result.points, statuses] = linf.internal.take(result.points, 'status_names');
  result.points.status = statuses(result.points.status);
end
