// The part of a product with the Schur complement that passes through the leaves.
#pragma once

#include "linalg/schur_solver.h"

namespace linf {

/// The three entries of a place, padded to a vector of four.
struct alignas(32) PlaceEntries : std::array<double, 4> {};

/// For each two edges k and m of a leaf in [begin, end):  sums[k's place] -= B_k B_m^T p[m's
/// place]. The fourth entry of p is 0 for a stiff place and 1 for a soft one, and the terms between
/// two stiff places are left out. The fourth entries of the sums mean nothing.
void subtract_leaf_products(const SchurStructure& structure, const Couplings& couplings,
                            std::size_t begin, std::size_t end, std::span<const PlaceEntries> p,
                            std::span<PlaceEntries> sums);

}  // namespace linf
