// Gugat's algorithm (Algorithm 4): Newton's method on w, with the slope taken from the duals,
//
//   gamma <- gamma + w / (lambda . g(x)),                                                     (7)
//
// kept inside the bracket.
#include <algorithm>
#include <cmath>

#include "base/norms.h"
#include "fractional/algorithms/algorithms.h"
#include "fractional/algorithms/probe.h"

namespace linf::fractional {

void gugat(Search& search) {
  Probe probe(search);
  const double sigma = search.options().search.sigma.value_or(search.program().depth_range().max);
  double lower = 0;
  double gamma = std::isfinite(search.upper()) ? probe.aim(search.upper()) : probe.start();
  while (probe.running()) {
    const Answer answer = probe({.gamma = gamma});
    if (answer.solved && answer.w >= 0) lower = std::max(lower, gamma + answer.w / sigma);
    double next = probe.aim(std::max(lower, gamma + answer.w / answer.slope));
    if (!std::isfinite(next) || next == gamma) {
      search.count_safeguard_step();
      const double other_end = answer.w > 0 ? std::min(search.upper(), 4 * gamma) : search.lower();
      next = 0.5 * (gamma + other_end);
    }
    gamma = next;
  }
}

}  // namespace linf::fractional
