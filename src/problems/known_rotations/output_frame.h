// The shift and scale of a solved part, which the images leave free.
#pragma once

#include "fractional/solution.h"
#include "linf/scene.h"
#include "problems/known_rotations/scene_network.h"

namespace linf {

/// Sets the part's camera centres and points in `scene`, as near the stored centres as the
/// constraints allow, and returns their errors as recomputed there. If rounding to those
/// coordinates would cost more than the tolerance, another frame is taken and the solution warns of
/// it.
[[nodiscard]] Evaluation place_part(const Scene& stored, const SceneNetwork& part, double tolerance,
                                    Solution& solution, Scene& scene);

}  // namespace linf
