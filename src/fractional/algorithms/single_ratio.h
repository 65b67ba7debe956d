#pragma once

#include "fractional/search.h"
#include "fractional/subproblem.h"

namespace linf {

/// Equation (4): the least value of lambda . f(x) / lambda . g(x), for the answer's lambda. It is
/// an estimate, not a proof, and NaN if the solve fails. The search counts its Newton steps.
[[nodiscard]] double least_single_ratio(Search& search, const Answer& answer);

/// The same for any lambda, with no entry dropped as noise. It starts from x, which may be empty.
[[nodiscard]] double least_single_ratio(Search& search, Program& program,
                                        std::span<const double> lambda, std::span<const double> x);

}  // namespace linf
