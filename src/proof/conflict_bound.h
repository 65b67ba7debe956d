// What each of a certificate's conflicts proves. The solver and the verifier both call these.
// Forces must name observations that exist.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "linf/certificate.h"
#include "linf/measurements.h"
#include "linf/scene.h"

namespace linf {

/// Those that carry a force, ascending.
[[nodiscard]] std::vector<int> observations_of(const DualSolution& conflict);

/// For each conflict, a number that its largest error cannot go below, whichever other
/// observations are removed. For known rotations, triangulation and resection.
[[nodiscard]] std::vector<double> conflict_bounds(const Scene& scene,
                                                  const Certificate& certificate);
/// For a homography or a camera matrix.
[[nodiscard]] std::vector<double> conflict_bounds(const Eigen::MatrixXd& points,
                                                  const Eigen::MatrixXd& pixels,
                                                  const Certificate& certificate);
/// For motion, in degrees.
[[nodiscard]] std::vector<double> conflict_bounds(const Directions& directions,
                                                  const Certificate& certificate);

/// What forces prove about the 3x4 matrix of a camera that has these observations, which ascend,
/// and no others. Forces on any other are ignored.
[[nodiscard]] double matrix_bound(const Scene& scene, const std::vector<int>& observations,
                                  const std::vector<Force>& forces, Norm norm,
                                  double max_depth_ratio);

}  // namespace linf
