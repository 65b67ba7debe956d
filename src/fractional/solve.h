#pragma once

#include <vector>

#include "fractional/program.h"
#include "linf/options.h"
#include "linf/summary.h"

namespace linf::fractional {

struct Solution : Summary {
  /// Empty if no feasible point was found.
  std::vector<double> x;
  Proof proof;
};

/// Removes outliers, runs the algorithm and polishes, as the options say. The norm and the depth
/// range are the program's. Variables that only removed ratios involve may be left at zero.
[[nodiscard]] Solution solve(Program& program, const Options& options);

/// As solve, on the caller's threads and removing nothing. The result is no worse than `start`, to
/// within the tolerance; it may be empty.
[[nodiscard]] Solution solve_from(Program& program, const Options& options,
                                  std::span<const double> start);

/// The sentence for Summary::message.
[[nodiscard]] std::string describe(Status status, double tolerance);
[[nodiscard]] std::string describe_nothing_kept(double threshold);

}  // namespace linf::fractional
