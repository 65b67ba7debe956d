function result = solve_fractional(program, varargin)
%SOLVE_FRACTIONAL Minimise the largest of many ratios.
%   RESULT = linf.solve_fractional(PROGRAM, ...)
%
%   Ratio k is norm([u(k), v(k)]) / g(k), where u, v and g are affine in x. PROGRAM is a struct:
%
%     numerator_u, denominator             structs: matrix (sparse or full) and offset
%     numerator_v                          the same; left out, the norm is abs(u(k))
%     constraint_matrix, constraint_bound  C and d of C x <= d; may be left out
%     variable_bound                       abs(x) is at most this [1e6]
%     min_denominator                      g is at least this [1e-6]
%
%   RESULT.x is the solution.
%
%   Options follow as name-value pairs or a struct: see HELP linf.options.
  result = linf.internal.invoke('solve_fractional', ...
      'program', linf.internal.sparse_program(program), 'options', linf.internal.named(varargin));
end
