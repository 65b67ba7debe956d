// Algorithm 1: halve the bracket by the feasibility problem P_gamma, which ends at the first point
// whose error is at most gamma, or the first duals that show there is none.
#include "fractional/algorithms/algorithms.h"
#include "fractional/algorithms/probe.h"

namespace linf {

void bisection(Search& search) {
  Probe probe(search);
  double gamma = probe.start();
  while (probe({.gamma = gamma, .sign_only = true})) gamma = probe.middle();
}

}  // namespace linf
