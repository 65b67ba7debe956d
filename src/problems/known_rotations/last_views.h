#pragma once

#include "linf/scene.h"
#include "linf/summary.h"
#include "proof/constraints.h"

namespace linf {

/// Says how many of the removed observations went only because their point, or their camera, would
/// have had no other. `constraints` may be null.
void warn_of_last_views(const Scene& scene, const Constraints* constraints, bool cameras_move,
                        Summary& summary);

}  // namespace linf
