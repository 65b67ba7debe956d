#pragma once

#include <Eigen/Core>
#include <vector>

namespace linf {

/// A camera centre known to lie in an axis-aligned box, as from GPS.
struct CentreBox {
  int camera = 0;
  Eigen::Vector3d min = Eigen::Vector3d::Zero();
  Eigen::Vector3d max = Eigen::Vector3d::Zero();
};

/// Two cameras of one rig frame: centre(camera) = centre(reference) + offset, in world axes.
struct RigLink {
  int camera = 0;
  int reference = 0;
  Eigen::Vector3d offset = Eigen::Vector3d::Zero();
};

/// What is known beyond the rotations, in the scene's own frame and units.
struct KnownPositions {
  std::vector<int> fixed_cameras;  ///< These keep their stored centres.
  std::vector<int> fixed_points;   ///< These keep their stored positions.
  std::vector<CentreBox> centre_boxes;
  std::vector<RigLink> rig_links;

  [[nodiscard]] bool empty() const {
    return fixed_cameras.empty() && fixed_points.empty() && centre_boxes.empty() &&
           rig_links.empty();
  }
};

}  // namespace linf
