#pragma once

#include <vector>

#include "fractional/search.h"

namespace linf {

enum class SlackEffort {
  rough,       ///< One round, cut short: a start for other steps.
  reweighted,  ///< Several rounds, each solved.
};

/// A point at which few ratios are much above `gamma`, from convex programs and no initial guess.
/// The search only supplies the deadline and counts the steps. Empty if the first program broke
/// down or was interrupted.
[[nodiscard]] std::vector<double> slack_fit(Program& program, double gamma, SlackEffort effort,
                                            Search& search);

}  // namespace linf
