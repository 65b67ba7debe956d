// Algorithm 3: climb to the optimum from below, through the duals of Q_gamma,
//
//   gamma <- min_x  lambda . f(x) / lambda . g(x).                                              (4)
//
// The first lambda is that of the starting gamma.
#include "fractional/algorithms/algorithms.h"
#include "fractional/algorithms/probe.h"
#include "fractional/algorithms/single_ratio.h"

namespace linf {

void dual_dinkelbach(Search& search) {
  Probe probe(search);
  double gamma = probe.start();
  // Only an accurate solution tells the small entries of lambda from its zeros.
  while (const auto q = probe({.gamma = gamma, .relative_accuracy = 1e-6})) {
    gamma = least_single_ratio(search, *q);
  }
}

}  // namespace linf
