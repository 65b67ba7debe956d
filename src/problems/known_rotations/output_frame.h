// The shift and scale of a solved part, which the images leave free.
#pragma once

#include <span>

#include "linf/scene.h"
#include "problems/known_rotations/placement.h"
#include "problems/known_rotations/scene_network.h"

namespace linf {

/// The placement of x that is nearest the scene's stored camera centres. Where those fix no scale,
/// it comes from the stored points, and failing that the typical point is at distance 1.
[[nodiscard]] Placement onto_stored(const Scene& stored, const SceneNetwork& part,
                                    std::span<const double> x);

/// Sets the part's camera centres and points in `scene`.
void place(const SceneNetwork& part, std::span<const double> x, const Placement& placement,
           Scene& scene);

}  // namespace linf
