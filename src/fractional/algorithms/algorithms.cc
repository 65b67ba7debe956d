#include "fractional/algorithms/algorithms.h"

namespace linf {

void run_algorithm(Algorithm algorithm, Search& search) {
  if (search.options().search.literal) return run_as_printed(algorithm, search);
  switch (algorithm) {
    case Algorithm::automatic:
      return automatic(search);
    case Algorithm::bisection:
      return bisection(search);
    case Algorithm::parametric_bisection:
      return parametric_bisection(search);
    case Algorithm::brent:
      return brent(search);
    case Algorithm::dinkelbach:
      return dinkelbach(search);
    case Algorithm::scaled_dinkelbach:
      return scaled_dinkelbach(search);
    case Algorithm::dual_dinkelbach:
      return dual_dinkelbach(search);
    case Algorithm::gugat:
      return gugat(search);
    case Algorithm::active_set:
      return active_set(search);
  }
}

}  // namespace linf
