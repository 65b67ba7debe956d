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

/// Runs the algorithm that the options name. The norm and the depth range are the program's.
[[nodiscard]] Solution solve(Program& program, const Options& options);

/// The sentence for Summary::message.
[[nodiscard]] std::string describe(Status status, double tolerance);

}  // namespace linf::fractional
