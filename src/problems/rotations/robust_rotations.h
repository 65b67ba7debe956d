#pragma once

#include <vector>

#include "base/deadline.h"
#include "linf/rotations.h"

namespace linf {

/// In radians.
[[nodiscard]] double misfit_angle(const RelativeRotation& edge,
                                  const std::vector<Eigen::Matrix3d>& rotations);

/// Rotations under which the most trusted edges are within `threshold` radians. A heuristic. Two
/// edges between the same cameras are rivals.
[[nodiscard]] std::vector<Eigen::Matrix3d> robust_rotations(const RotationGraph& graph,
                                                            double threshold, Deadline& deadline);

/// Ascending: the edges over `threshold` radians off, and the far tail of the rest where their
/// cameras have plenty of better ones. Squares give that tail far more say than it deserves.
[[nodiscard]] std::vector<int> outlying_edges(const RotationGraph& graph,
                                              const std::vector<Eigen::Matrix3d>& rotations,
                                              double threshold);

}  // namespace linf
