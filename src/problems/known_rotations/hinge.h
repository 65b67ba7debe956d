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
  /// It alone holds two sides together, so that either side can be scaled about it.
  std::optional<Hinge> hinge;
  /// There is no such hinge, and still it can: a ring of cameras with tracks of two views, say.
  /// False under known positions, which may hold it.
  bool can_flex = false;
};

[[nodiscard]] Freedom find_freedom(const SceneNetwork& part, Deadline& deadline);

}  // namespace linf
