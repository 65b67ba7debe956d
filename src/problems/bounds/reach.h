// What is known of one end of a box.
#pragma once

#include <utility>

#include "base/norms.h"
#include "proof/box_bound.h"

namespace linf {

/// A tight end lies beyond a reconstruction that fits by at most this fraction of the way from the
/// reference to that one. The ways to a box's two ends add up to its width at most.
inline constexpr double kTightEnd = 0.009;

/// A position that can go this many times the scene's depth away has no limit that doubles can
/// prove.
inline constexpr double kHorizon = 1e6;

struct Reach {
  /// Takes the duals as the proof if they prove a lower limit, and returns whether they prove any.
  bool offer(const BoxAssumptions& assumptions, BoxEnd end, DualSolution duals) {
    const Interval bound = assumptions.bound(end, duals);
    if (!bound.finite()) return false;
    // The second width lets a verifier that rounds differently reach the same claim.
    const double claim = bound.hi + (bound.hi - bound.lo);
    if (claim < limit) {
      limit = claim;
      rounding = claim - bound.lo;
      proof = std::move(duals);
    }
    return true;
  }

  /// The end's sign times its coordinate is at most this.
  double limit = kInfinity;
  /// The share of the limit that no duals could remove.
  double rounding = 0;
  DualSolution proof;
  /// Whether the limit is tight or, if it is infinite, the data set none.
  bool is_settled = false;
};

}  // namespace linf
