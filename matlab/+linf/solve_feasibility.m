function result = solve_feasibility(program, gamma, varargin)
%SOLVE_FEASIBILITY P_gamma: find an x with no ratio above GAMMA.
%   RESULT = linf.solve_feasibility(PROGRAM, GAMMA, ...)
%
%   PROGRAM and the options are those of linf.solve_fractional. If there is no such x,
%   RESULT.status is 'infeasible' and the duals lambda and mu are the proof.
  result = linf.internal.invoke('solve_feasibility', ...
      'program', linf.internal.sparse_program(program), 'gamma', gamma, ...
      'options', linf.internal.named(varargin));
end
