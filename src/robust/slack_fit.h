#pragma once

#include <vector>

#include "fractional/search.h"

namespace linf {

/// A point at which few ratios exceed `threshold`, from `rounds` convex programs and no initial
/// guess. The search only keeps the time and counts the steps. Empty if the iteration broke down.
[[nodiscard]] std::vector<double> slack_fit(Program& program, double threshold, int rounds,
                                            Search& search);

}  // namespace linf
