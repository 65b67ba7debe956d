function result = solve_motion(directions, varargin)
%SOLVE_MOTION Camera centres from the directions between them.
%   RESULT = linf.solve_motion(DIRECTIONS, ...)
%
%   DIRECTIONS.pairs is k x 2, the cameras that each direction goes from and to, and
%   DIRECTIONS.directions is k x 3, in world axes. RESULT.centres is m x 3. Errors are angles in
%   degrees.
%
%   Options follow as name-value pairs or a struct: see HELP linf.options.
  result = linf.internal.invoke('solve_motion', 'directions', directions, ...
      'options', linf.internal.named(varargin));
end
