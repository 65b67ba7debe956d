// What the constraints mean for the scene itself, before and after its parts are solved.
#pragma once

#include <string>
#include <vector>

#include "linf/options.h"
#include "proof/constraints.h"

namespace linf {

/// A sentence that names constraints which cannot all hold; empty if there are none. Unless
/// outliers may be removed, a fixed point behind a fixed camera that sees it is such a case.
[[nodiscard]] std::string find_contradiction(const Scene& scene, const Constraints& constraints,
                                             const Options& options);

/// Moves the cameras that no solve has placed to where the constraints want them. Returns a warning
/// if a box moved one; otherwise nothing.
[[nodiscard]] std::string place_unobserved_cameras(const Constraints& constraints,
                                                   const std::vector<bool>& is_placed,
                                                   const Naming& naming, Scene& scene);

/// A sentence that names a box or rig link which a scene breaks by more than rounding; or nothing.
[[nodiscard]] std::string find_broken_constraint(const Scene& scene, const KnownPositions& known,
                                                 const Naming& naming);

}  // namespace linf
