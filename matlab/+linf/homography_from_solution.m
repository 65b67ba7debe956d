function second_from_first = homography_from_solution(first, second, x)
%HOMOGRAPHY_FROM_SOLUTION The 3x3 matrix that an X of linf.homography_program stands for.
%   SECOND_FROM_FIRST = linf.homography_from_solution(FIRST, SECOND, X)
  second_from_first = linf.internal.invoke('homography_from_solution', 'first', first, ...
      'second', second, 'x', x);
end
