// The pose of one calibrated camera relative to another.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <span>
#include <vector>

#include "problems/pose/epipolar.h"

namespace linf {

/// A point P of the first camera is at rotation P + s direction in the second, for some s >= 0.
struct RelativePose {
  Eigen::Matrix3d rotation = Eigen::Matrix3d::Identity();
  /// Of unit length, or zero for a pure rotation.
  Eigen::Vector3d direction = Eigen::Vector3d::Zero();
  /// The mean of log(1 + (error / scale)^2).
  double cost = 0;
};

/// The squared angle by which two rays must turn to meet in front of both cameras, or at infinity.
/// All three are in the same axes, and `baseline` points from the second camera to the first.
template <typename Vector>
[[nodiscard]] auto squared_epipolar_error(const Vector& first, const Vector& second,
                                          const Vector& baseline) {
  const auto along_first = baseline.dot(first);
  const auto along_second = baseline.dot(second);
  const auto at_infinity = (first - second).squaredNorm() / 2;
  const auto cosine = 1 - at_infinity;
  if (!(along_second > cosine * along_first && cosine * along_second > along_first)) {
    return at_infinity;
  }
  const auto volume = baseline.dot(first.cross(second));
  const auto squared_gradient = 2 - along_first * along_first - along_second * along_second;
  return squared_gradient > 0 ? std::min(at_infinity, volume * volume / squared_gradient)
                              : at_infinity;
}

/// The best pose, and a second if it is different and about as good, as happens with a plane. None
/// if there are under five matches. `scale` is the noise, in radians.
[[nodiscard]] std::vector<RelativePose> relative_poses(std::span<const RayPair> matches,
                                                       double scale);

/// Minimises Sampson's error under a Cauchy loss. The cost is then that error's, whichever side the
/// points are on.
void refine_relative_pose(std::span<const RayPair> matches, double scale, int max_steps,
                          RelativePose& pose);

}  // namespace linf
