function result = options(varargin)
%OPTIONS The options of every solve, checked and with their defaults filled in.
%   RESULT = linf.options(...)
%
%     norm             'l2', 'l1' or 'box'
%     algorithm        'auto', 'bisection', 'parametric-bisection', 'brent', 'dinkelbach',
%                      'scaled-dinkelbach', 'dual-dinkelbach', 'gugat' or 'active-set'
%     tolerance        optimal once max_error - lower_bound is at most this
%     max_depth_ratio  the largest depth over the smallest
%     threads          0 uses every core; the result does not depend on it
%     time_limit       seconds after which the best solution so far is returned
%     polish           of the solutions within tolerance, return the one of least squared error
%     outliers         remove observations until the rest fit within this error
%     outlier_method   'slack' or 'support'
%     conflicts        with outliers, also prove how many observations must be wrong
%     search           a struct with any of start, upper, w_tolerance, sigma and literal
%
%   Every solve takes these as name-value pairs, or as a struct that pairs may follow.
  result = linf.internal.invoke('options', 'options', linf.internal.named(varargin));
end
