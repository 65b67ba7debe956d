#pragma once

#include "fractional/program.h"
#include "proof/rows_bound.h"

namespace linf {

/// The nearest duals that balance to rounding error, each changed in proportion to its size.
///
/// A positive `margin` leaves the sum for the scale variable negative by that fraction of its
/// terms. The variable is positive, so a proof pays nothing for rounding that the margin covers.
[[nodiscard]] Proof balanced(const ProgramRows& rows, Proof duals, double margin,
                             Deadline& deadline);

}  // namespace linf
