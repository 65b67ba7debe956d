// Solves one program. The program gives the norm and the depth range, and the deadline the time
// limit and the progress callback. It runs on the caller's threads.
#pragma once

#include <span>

#include "fractional/search.h"
#include "robust/outliers.h"

namespace linf {

/// Removes outliers, runs the algorithm and polishes, as the options say. Variables that only
/// removed ratios involve may be left at zero. Under Options::conflicts, those go to
/// `conflicts` unless it is null.
[[nodiscard]] Solution solve(Program& program, const Options& options, Deadline& deadline,
                             const BracketObserver& observer = {},
                             std::vector<DualSolution>* conflicts = nullptr);

/// As solve, for a caller that has chosen the inliers in its own way.
[[nodiscard]] Solution solve_inliers(Program& program, const Selection& selection,
                                     const Options& options, Deadline& deadline,
                                     const BracketObserver& observer = {});

/// As solve, removing nothing. The result is no worse than `start`, to within the tolerance; it may
/// be empty.
[[nodiscard]] Solution solve_from(std::span<const double> start, Program& program,
                                  const Options& options, Deadline& deadline,
                                  const BracketObserver& observer = {});

}  // namespace linf
