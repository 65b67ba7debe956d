function result = solve_fractional(program, varargin)
%SOLVE_FRACTIONAL Minimise the largest of many ratios.
%   RESULT = linf.solve_fractional(PROGRAM, ...)
%
%   Ratio k is norm([u(k), v(k)]) / g(k), where u, v and g are affine in x. PROGRAM is a struct:
%
%     numerator_u                          a struct: matrix (sparse or full) and offset
%     numerator_v                          the same; left out, the norm is abs(u(k))
%     denominator                          the same, and kept positive; left out, it is 1
%     signed_numerators                    true: ratio k is u(k) / g(k), with its sign [false]
%     constraint_matrix, constraint_bound  C and d of C x <= d; may be left out
%     variable_bound                       abs(x) is at most this [Inf]
%     min_denominator, max_denominator     g lies between these [0, Inf]
%
%   RESULT.x is the solution. RESULT.reach is Inf if the lower bound is proved for every feasible
%   x; otherwise a warning says how far from the solution it is proved.
%
%   Options follow as name-value pairs or a struct: see HELP linf.options.
  result = linf.internal.invoke('solve_fractional', ...
      'program', linf.internal.sparse_program(program), 'options', linf.internal.named(varargin));
end
