#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "base/groups.h"
#include "base/interval.h"
#include "linf/known_positions.h"
#include "linf/scene.h"

namespace linf {

/// Known positions, resolved. Rig links tie each camera to a root camera at a known offset; a link
/// that closes a cycle is not used, which can only relax the problem. A fixed camera is its own
/// root.
class Constraints {
 public:
  /// Throws an Error that names the first bad index or number. Keeps a reference to the scene.
  Constraints(const Scene& scene, KnownPositions known);

  [[nodiscard]] const KnownPositions& known() const { return known_; }

  [[nodiscard]] int root(int camera) const { return roots_[camera]; }
  /// From the root to the camera.
  [[nodiscard]] const IntervalVector& exact_offset(int camera) const { return offsets_[camera]; }
  [[nodiscard]] Eigen::Vector3d offset(int camera) const;

  [[nodiscard]] bool is_fixed_point(int point) const {
    return !fixed_points_.empty() && fixed_points_[point];
  }
  /// Whether the camera's centre is known, directly or through its rig.
  [[nodiscard]] bool is_grounded(int camera) const { return fixed_cameras_[roots_[camera]]; }
  [[nodiscard]] Eigen::Vector3d root_centre(int camera) const {
    return scene_.cameras[roots_[camera]].centre();
  }

 private:
  void tie_rigs();

  const Scene& scene_;
  KnownPositions known_;
  std::vector<bool> fixed_cameras_;
  std::vector<bool> fixed_points_;
  std::vector<int> roots_;
  std::vector<IntervalVector> offsets_;
};

/// All the scene's observations but the `removed`, which ascend, by connected part. Rigs that are
/// not grounded join parts. `constraints` may be null.
[[nodiscard]] Groups observations_by_part(const Scene& scene, const Constraints* constraints,
                                          std::span<const int> removed = {});

}  // namespace linf
