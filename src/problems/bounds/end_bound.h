// The state of the search for one end (one face) of a box.
#pragma once

#include <utility>

#include "base/norms.h"
#include "proof/box_bound.h"

namespace linf {

/// An end is tight if a reconstruction that fits comes near it: within this fraction of the
/// distance from the reference reconstruction to that one. The distances to opposite ends add up to
/// at most the box's width.
inline constexpr double kTightEnd = 0.009;

/// A position that can go this many times the scene's depth away has no limit that doubles can
/// prove.
inline constexpr double kHorizon = 1e6;

struct EndBound {
  /// Takes the duals as the proof if they prove a lower limit, and returns whether they prove any.
  bool offer(const BoxAssumptions& assumptions, BoxEnd end, DualSolution duals) {
    const Interval bound = assumptions.bound(end, duals);
    if (!bound.finite()) return false;
    // Adding the interval's width lets a verifier that rounds differently reach the same claim.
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
  /// The part of the limit that is due to rounding.
  double rounding = 0;
  DualSolution proof;
  /// Whether the limit is tight or, if it is infinite, the data set none.
  bool is_final = false;
};

}  // namespace linf
