// The outer algorithms. Each closes the bracket of a Search, or gives up with it still true.
#pragma once

#include "fractional/search.h"

namespace linf::fractional {

void run(Algorithm algorithm, Search& search);

void automatic(Search& search);
void gugat(Search& search);

}  // namespace linf::fractional
