// Section 4.1: halve the bracket by the sign of w(gamma). Q_gamma costs more than P_gamma, but its
// minimiser brings the upper end well below gamma.
#include "fractional/algorithms/algorithms.h"
#include "fractional/algorithms/probe.h"

namespace linf {

void parametric_bisection(Search& search) {
  Probe probe(search);
  double gamma = probe.start();
  while (probe({.gamma = gamma})) gamma = probe.middle();
}

}  // namespace linf
