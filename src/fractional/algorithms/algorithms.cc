#include "fractional/algorithms/algorithms.h"

#include <string>

#include "linf/error.h"

namespace linf::fractional {

void run(Algorithm algorithm, Search& search) {
  switch (algorithm) {
    case Algorithm::automatic:
      return automatic(search);
    case Algorithm::gugat:
      return gugat(search);
    default:
      throw Error("the algorithm " + std::string(to_string(algorithm)) + " is not available");
  }
}

}  // namespace linf::fractional
