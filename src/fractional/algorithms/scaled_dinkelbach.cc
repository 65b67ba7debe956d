// Section 5.1, Dinkelbach's procedure of type II, which is Olsson's method: Algorithm 2 on
//
//   min w   subject to   f(x) - gamma g(x) <= w g(x_previous),                          (Q'_gamma)
//
// where every ratio has the same slope in gamma near the optimum. It descends superlinearly.
#include <vector>

#include "fractional/algorithms/algorithms.h"
#include "fractional/algorithms/probe.h"

namespace linf {

void scaled_dinkelbach(Search& search) {
  Probe probe(search);
  double gamma = probe.start();
  LargeVector<double> depths;
  std::vector<double> best;
  // From cold, weights that span the depth range can stall the iteration on the wrong side of zero.
  while (probe({.gamma = gamma, .weights = depths, .near = best})) {
    gamma = search.upper();
    best = search.x();
    if (!best.empty()) depths = search.program().evaluate(best).depths;
  }
}

}  // namespace linf
