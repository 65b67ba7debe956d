// Absolute pose of a calibrated camera, by P3P and RANSAC.
#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "base/deadline.h"

namespace linf {

struct Sighting {
  /// Of unit length, in the camera's axes.
  Eigen::Vector3d ray;
  Eigen::Vector3d point;
};

struct AbsolutePose {
  Eigen::Matrix3d rotation = Eigen::Matrix3d::Identity();
  Eigen::Vector3d centre = Eigen::Vector3d::Zero();
  /// Ascending.
  std::vector<int> inliers;
};

/// The least-squares pose for the largest set of inliers found, at `threshold` radians.
[[nodiscard]] AbsolutePose absolute_pose(std::span<const Sighting> sightings, double threshold,
                                         Deadline& deadline);

}  // namespace linf
