// The outer algorithms. Each closes the bracket of a Search, or gives up with it still true.
#pragma once

#include "fractional/search.h"

namespace linf {

class Probe;

void run_algorithm(Algorithm algorithm, Search& search);

void automatic(Search& search);
void bisection(Search& search);
void parametric_bisection(Search& search);
void brent(Search& search);
void dinkelbach(Search& search);
void scaled_dinkelbach(Search& search);
void dual_dinkelbach(Search& search);
void gugat(Search& search);
void gugat(Probe& probe);
void active_set(Search& search);

/// SearchOptions::literal, for any but `automatic` and `active_set`.
void run_as_printed(Algorithm algorithm, Search& search);

/// `automatic` without its fallback. Returns false if it stalled where another method might not.
bool descend_on_working_set(Search& search);

}  // namespace linf
