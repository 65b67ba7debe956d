#pragma once

#include <array>
#include <span>

#include "base/interval.h"
#include "proof/duals.h"

namespace linf {

/// Encloses one ratio's dual (p, q).
using IntervalForce = std::array<Interval, 3>;

/// A lower bound on the largest error, given that sum_k (p_k . r_k + q_k z_k) is at most `work` at
/// every feasible point. It is 0 if nothing follows, and infinite only if no point is feasible.
/// It keeps a rounding margin, which it gives up to confirm a `claim`.
[[nodiscard]] double work_bound(std::span<const IntervalForce> forces, Interval work, Norm norm,
                                DepthRange depths, double claim = 0);

}  // namespace linf
