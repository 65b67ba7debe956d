#pragma once

#include <vector>

#include "base/deadline.h"
#include "linf/rotations.h"

namespace linf {

/// In radians.
[[nodiscard]] double misfit_angle(const RelativeRotation& edge,
                                  const std::vector<Eigen::Matrix3d>& rotations);

/// Robust rotation averaging, with inliers within `threshold` radians. Two edges between the same
/// cameras are alternatives, of which one may be right.
[[nodiscard]] std::vector<Eigen::Matrix3d> robust_rotations(const RotationGraph& graph,
                                                            double threshold, Deadline& deadline);

/// The edges to remove, ascending. They are those over `threshold` radians off, and also the tail
/// of the other errors wherever the cameras have plenty of better edges. Least squares would give
/// that tail too much weight.
[[nodiscard]] std::vector<int> outlying_edges(const RotationGraph& graph,
                                              const std::vector<Eigen::Matrix3d>& rotations,
                                              double threshold);

}  // namespace linf
