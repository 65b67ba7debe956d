function result = solve_parametric(program, gamma, varargin)
%SOLVE_PARAMETRIC Q_gamma: minimise the largest of numerator - GAMMA * denominator.
%   RESULT = linf.solve_parametric(PROGRAM, GAMMA, ...)
%
%   PROGRAM and the options are those of linf.solve_fractional. RESULT has status, x, the value
%   w, and the duals lambda and mu.
  result = linf.internal.invoke('solve_parametric', ...
      'program', linf.internal.sparse_program(program), 'gamma', gamma, ...
      'options', linf.internal.named(varargin));
end
