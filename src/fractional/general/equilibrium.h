#pragma once

#include <array>
#include <cstddef>

#include "conic/sparse_system.h"
#include "fractional/program.h"
#include "proof/rows_bound.h"

namespace linf {

/// Where a block's Hessian has them.
inline constexpr std::array<std::size_t, 3> kDiagonalEntries{0, 3, 5};

using SystemMaker = decltype(&make_sparse_system);

/// Forgets the duals that are zero or have no meaning.
void drop_useless(Proof& duals);

/// The nearest duals that balance to rounding error, each changed in proportion to its size.
///
/// A positive `margin` leaves the sum for the scale variable negative by that fraction of its
/// terms. The variable is positive, so a proof pays nothing for rounding that the margin covers.
[[nodiscard]] Proof balanced(const ProgramRows& rows, Proof duals, double margin,
                             Deadline& deadline, SystemMaker make_system = make_sparse_system);

}  // namespace linf
