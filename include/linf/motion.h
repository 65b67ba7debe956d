#pragma once

#include <Eigen/Core>
#include <vector>

#include "linf/certificate.h"
#include "linf/measurements.h"
#include "linf/options.h"
#include "linf/summary.h"

namespace linf {

/// Errors are angles in degrees, and indices in the summary count directions.
struct MotionResult : Summary {
  /// One per camera. Each connected part has its mean at the origin and a shortest baseline of 1
  /// along its direction. Meaningful only if max_error is finite.
  std::vector<Eigen::Vector3d> centres;
  /// The proof of lower_bound.
  Certificate certificate;
};

/// Finds the camera centres whose largest angle to a measured direction is the smallest possible
/// (Sim and Hartley, 2006). Options::tolerance and Options::outliers are in degrees. Warns if the
/// directions do not fix the centres up to shift and scale.
[[nodiscard]] MotionResult solve_motion(const Directions& directions, const Options& options = {});

}  // namespace linf
