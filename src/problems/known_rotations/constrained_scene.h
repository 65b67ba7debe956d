// Known rotations, with some positions known too.
#pragma once

#include "linf/known_rotations.h"

namespace linf {

/// Parts that a rig joins count as one. The certificate names `known` only if its proof needs it.
/// Multiplier 6 b + 2 j is for the lower end of box b along axis j, and the next for the upper end.
[[nodiscard]] KnownRotationsResult solve_constrained(const Scene& scene, const Options& options,
                                                     const KnownPositions& known);

/// The bound that follows from a certificate under its known positions. Uses no solver. Throws an
/// Error if `known` does not fit the scene; duals that do not fit it prove nothing.
[[nodiscard]] double constrained_lower_bound(const Scene& scene, const Certificate& certificate);

}  // namespace linf
