// Matrices M with  second^T M first = 0  for the two rays of each match.
#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "base/deadline.h"

namespace linf {

/// Of unit length, each in its own camera's axes.
struct RayPair {
  Eigen::Vector3d first;
  Eigen::Vector3d second;
};

/// Up to ten essential matrices, from five or more matches. A plane is no special case.
[[nodiscard]] std::vector<Eigen::Matrix3d> essential_matrices(std::span<const RayPair> matches);

/// The matches that one fundamental matrix fits within `threshold` radians, ascending. The rays may
/// come from a wrong focal length.
[[nodiscard]] std::vector<int> epipolar_consensus(std::span<const RayPair> matches,
                                                  double threshold, Deadline& deadline);

}  // namespace linf
