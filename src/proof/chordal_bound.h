// A lower bound on the chordal cost  f(R) = sum |R_j - M R_i|^2  over all rotations, and indeed
// over all orthogonal matrices (Eriksson, Olsson, Kahl and Chin; Rosen, Carlone, Bandeira and
// Leonard).
//
// Stack the R_i into R, so that |R|^2 = 3 n. Let L have the blocks L_ii = degree_i I and
// L_ji = L_ij^T = -M. Then  f = sum (|M|^2 - 3) + tr(R^T L R),  however M was rounded. For any
// symmetric blocks Y_i, tr(R^T Y R) = tr Y. So if no eigenvalue of A = L - Y is below -e,
//
//   f >= sum (|M|^2 - 3) + tr Y - 3 n e.
//
// A Cholesky factorisation that runs to its end in floating point gives G with
// |A - G G^T| <= c |G| |G|^T  entry by entry, where c = (k + 1) u / (1 - (k + 1) u), u is the unit
// roundoff and k the most entries in a row of G (Higham, Accuracy and Stability, theorem 10.3).
// G G^T has no negative eigenvalue, so e is the largest row sum of that, and of A's own rounding.
#pragma once

#include <optional>
#include <span>

#include "linf/rotations.h"

namespace linf {

/// Y_i is duals[6 i ...] as (00, 01, 02, 11, 12, 22). Empty if the factorisation breaks down.
[[nodiscard]] std::optional<double> chordal_bound(const RotationGraph& graph,
                                                  std::span<const int> edges,
                                                  std::span<const double> duals);

}  // namespace linf
