// A short rig, or two fixed cameras close together, barely constrain the scale of a scene. The
// largest error may then be lowest, by a tiny margin, at hundreds of times the true scale.
#pragma once

#include <optional>
#include <span>

#include "problems/known_rotations/scene_network.h"

namespace linf {

struct ScaleDrift {
  /// The solution's size over the stored one.
  double factor = 1;
  /// The part's constraints, and boxes that keep two distant cameras about as far apart as stored.
  KnownPositions holding;
};

/// Unset if x is near the stored scale, the stored centres have none, or boxes give it.
[[nodiscard]] std::optional<ScaleDrift> find_scale_drift(const Scene& stored,
                                                         const SceneNetwork& part,
                                                         std::span<const double> x);

}  // namespace linf
