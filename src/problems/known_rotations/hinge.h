#pragma once

#include <optional>

#include "problems/known_rotations/scene_network.h"

namespace linf {

/// A camera or point, by the scene's number.
struct Hinge {
  bool is_camera = false;
  int index = 0;
};

/// A camera or point that alone holds two sides of a connected part together, so that either side
/// can be scaled about it. Points with one view are ignored.
[[nodiscard]] std::optional<Hinge> find_hinge(const SceneNetwork& part);

}  // namespace linf
