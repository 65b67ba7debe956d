function position = point_from_solution(scene, point, x)
%POINT_FROM_SOLUTION The position that an X of linf.triangulation_program stands for.
%   POSITION = linf.point_from_solution(SCENE, POINT, X)
  position = linf.internal.invoke('point_from_solution', 'model', scene, 'point', point, 'x', x);
end
