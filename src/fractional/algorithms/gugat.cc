// Algorithm 4: Newton's method on w, with the slope taken from the duals,
//
//   gamma <- gamma + w / (lambda . g(x)),                                                       (7)
//
// kept inside the bracket. No depth exceeds sigma, so a positive w puts the root at least w / sigma
// further on. That steers the search, but is not a proof and is never reported.
#include <algorithm>

#include "fractional/algorithms/algorithms.h"
#include "fractional/algorithms/probe.h"

namespace linf {

void gugat(Probe& probe) {
  const Search& search = probe.search();
  const double sigma = search.options().search.sigma.value_or(search.program().depth_range().max);
  double lower = 0;
  double gamma = probe.start();
  while (const auto q = probe({.gamma = gamma})) {
    if (q->w >= 0) lower = std::max(lower, q->gamma + q->w / sigma);
    gamma = std::max({lower, search.lower(), std::min(q->newton_root(), probe.upper())});
  }
}

void gugat(Search& search) {
  Probe probe(search);
  gugat(probe);
}

}  // namespace linf
