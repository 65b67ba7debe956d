#pragma once

#include <Eigen/Core>
#include <vector>

namespace linf {

/// Points matched between two images, a row each, in pixels.
struct Matches {
  Eigen::MatrixX2d first;
  Eigen::MatrixX2d second;
  /// One per row, or empty. By convention 0 marks an outlier and k the k-th plane.
  std::vector<int> labels;
};

/// The direction from the centre of camera `from` towards that of camera `to`, in world axes.
struct Direction {
  int from = 0;
  int to = 0;
  Eigen::Vector3d direction = Eigen::Vector3d::Zero();
};

struct Directions {
  /// Cameras count from 0. Some may appear in no direction.
  int cameras = 0;
  std::vector<Direction> directions;
};

}  // namespace linf
