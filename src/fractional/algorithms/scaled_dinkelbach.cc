// Section 5.1, Dinkelbach's procedure of type II, which is Olsson's method: Algorithm 2 on
//
//   min w   subject to   f(x) - gamma g(x) <= w g(x_previous),                          (Q'_gamma)
//
// where every ratio has the same slope in gamma near the optimum. It descends superlinearly.
#include <vector>

#include "fractional/algorithms/algorithms.h"
#include "fractional/algorithms/probe.h"

namespace linf::fractional {

void scaled_dinkelbach(Search& search) {
  Probe probe(search);
  double gamma = probe.start();
  LargeVector<double> depths;
  while (probe({.gamma = gamma, .weights = depths})) {
    gamma = search.upper();
    if (!search.x().empty()) depths = search.program().evaluate(search.x()).depths;
  }
}

}  // namespace linf::fractional
