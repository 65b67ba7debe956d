// Algorithm 2, Dinkelbach's procedure of type I:
//
//   gamma <- max_k f_k(x) / g_k(x),
//
// which is the upper end of the bracket. It descends linearly, at a rate that worsens with the
// spread of the depths (2).
#include "fractional/algorithms/algorithms.h"
#include "fractional/algorithms/probe.h"

namespace linf {

void dinkelbach(Search& search) {
  Probe probe(search);
  double gamma = probe.start();
  while (probe({.gamma = gamma})) gamma = search.upper();
}

}  // namespace linf
