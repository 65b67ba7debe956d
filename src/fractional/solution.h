#pragma once

#include <string>
#include <vector>

#include "fractional/program.h"
#include "linf/summary.h"

namespace linf {

/// An error of this fraction of the bound counts as at the bound, and so may be in the support.
inline constexpr double kAtTheBound = 0.98;

struct Solution : Summary {
  /// Empty if no feasible point was found.
  std::vector<double> x;
  Proof proof;
};

/// The sentence for Summary::message.
[[nodiscard]] std::string describe(Status status, double tolerance);
[[nodiscard]] std::string describe_nothing_kept(double threshold);

}  // namespace linf
