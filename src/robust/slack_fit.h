#pragma once

#include <vector>

#include "fractional/search.h"

namespace linf {

/// A point at which few ratios are much above `gamma`, from `rounds` convex programs and no initial
/// guess. The search only keeps the time and counts the steps. Empty if the first program broke
/// down or was interrupted.
[[nodiscard]] std::vector<double> slack_fit(Program& program, double gamma, int rounds,
                                            Search& search);

}  // namespace linf
