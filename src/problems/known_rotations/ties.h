#pragma once

#include <Eigen/Core>
#include <string>
#include <vector>

#include "linf/known_positions.h"
#include "linf/scene.h"
#include "problems/known_rotations/position_graph.h"

namespace linf {

/// Known positions, resolved. Cameras and points are items, numbered in that order. Rig links tie
/// each item to a root at a known offset. A fixed item is its own root.
class Ties {
 public:
  /// Throws an Error that names the first bad index or number. Keeps references to its arguments.
  Ties(const Scene& scene, const KnownPositions& known);

  [[nodiscard]] const Scene& scene() const { return scene_; }
  [[nodiscard]] const KnownPositions& known() const { return known_; }

  [[nodiscard]] int items() const { return static_cast<int>(roots_.size()); }
  [[nodiscard]] int item_of_point(int point) const {
    return static_cast<int>(scene_.cameras.size()) + point;
  }
  [[nodiscard]] Eigen::Vector3d stored_position(int item) const;

  [[nodiscard]] int root(int item) const { return roots_[item]; }
  /// From the root to the item.
  [[nodiscard]] const IntervalVector& exact_offset(int item) const { return offsets_[item]; }
  [[nodiscard]] Eigen::Vector3d offset(int item) const;
  [[nodiscard]] bool is_fixed(int item) const { return fixed_[item]; }
  /// Whether the item's position is known, directly or through its rig.
  [[nodiscard]] bool is_grounded(int item) const { return fixed_[roots_[item]]; }
  [[nodiscard]] Eigen::Vector3d grounded_position(int item) const {
    return stored_position(root(item)) + offset(item);
  }

  /// A sentence that names constraints which cannot all hold; empty if there are none.
  [[nodiscard]] std::string contradiction() const;
  /// The same for an observation whose point is known to be behind its camera.
  [[nodiscard]] std::string hidden_point() const;

 private:
  void tie_rigs();
  [[nodiscard]] std::string broken_link() const;
  [[nodiscard]] std::string broken_box() const;

  const Scene& scene_;
  const KnownPositions& known_;
  std::vector<bool> fixed_;
  std::vector<int> roots_;
  std::vector<IntervalVector> offsets_;
};

}  // namespace linf
