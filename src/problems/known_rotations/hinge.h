#pragma once

#include <optional>

#include "problems/known_rotations/scene_network.h"

namespace linf {

/// A camera or point, by the scene's number.
struct Hinge {
  bool is_camera = false;
  int index = 0;
};

/// How the tracks of a connected part let it change shape while every ray keeps its direction.
/// Points with one view are ignored.
struct Freedom {
  /// The only node that joins two sides of the scene, so that either side can be scaled about it.
  std::optional<Hinge> hinge;
  /// There is no hinge, but the tracks do not show the part to be rigid. That depends on where the
  /// cameras are.
  bool may_flex = false;
};

[[nodiscard]] Freedom find_freedom(const SceneNetwork& part);

}  // namespace linf
