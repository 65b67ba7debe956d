#pragma once

#include <limits>
#include <span>

#include "conic/interior_point.h"
#include "fractional/search.h"

namespace linf {

/// An approximate solution of the search's program, or of a restriction of it.
struct Evidence {
  const Program& program;
  /// The search's number for each of the program's ratios; empty if it is the search's own.
  std::span<const int> ratios;
  std::span<const double> x;
  std::span<const double> depths;
  const Duals& duals;
  /// Its estimate of the optimum.
  double optimum;
  /// The largest subset to try. Set it below the whole for a quick, optional bound.
  std::size_t max_ratios = std::numeric_limits<std::size_t>::max();
};

/// Tries to raise the search's lower bound to gamma, and returns whether it did.
bool prove_on_support(Search& search, const Evidence& evidence, double gamma);

}  // namespace linf
