#pragma once

#include <span>
#include <string>
#include <vector>

#include "base/deadline.h"
#include "base/norms.h"
#include "fractional/general/scaled_program.h"
#include "linf/fractional_program.h"

namespace linf {

/// In the user's units.
struct ProgramSolution : Summary {
  /// Empty if no feasible point was found.
  std::vector<double> x;
  /// Those of the bound, one for each row of the stated program. Empty if there are none.
  std::vector<double> duals;
  /// As FractionalResult::reach.
  double reach = kInfinity;
};

enum class Attainment { checked, unchecked };

/// Solves a valid program, as the options say. The threads are the caller's.
[[nodiscard]] ProgramSolution solve_program(const FractionalProgram& program,
                                            const Options& options, Deadline& deadline,
                                            Attainment attainment);

/// The numerator and the denominator of each ratio at x, as if summed in twice the precision: their
/// terms may be far larger than they are.
struct RatiosAt {
  RatiosAt(const StatedProgram& program, std::span<const double> x);

  std::vector<double> numerators;
  std::vector<double> denominators;
  /// Infinite unless every denominator is positive.
  double largest = -kInfinity;
};

}  // namespace linf
