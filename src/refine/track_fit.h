// Least squares on one point, with the cameras fixed. It takes any lens and a robust loss.
// problems/network/leaf_fit.h is its vector counterpart, for undistorted rays and with no need of a
// start.
#pragma once

#include <span>

#include "scene/bundle.h"

namespace linf {

/// A point's fit ends once a step would gain less than this fraction of its cost. Such a step would
/// move it by a small part of its uncertainty.
inline constexpr double kPointTolerance = 1e-3;

/// It borrows its arguments.
struct TrackFit {
  std::span<const BundleCamera> cameras;
  std::span<const Projector> projectors;
  std::span<const Measurement> track;
  /// One flag for each measurement of `track`.
  std::span<const char> is_used;
  /// Of the Cauchy loss, in pixels; infinite for plain squares.
  double loss_scale;

  /// Infinite if one of the cameras cannot project the point.
  [[nodiscard]] double cost_at(const Eigen::Vector3d& point) const;
  /// Moves the point towards the minimum, and returns its cost there.
  double refine(Eigen::Vector3d& point, int max_steps, double tolerance = kPointTolerance) const;
};

/// Refines every point of the bundle.
void refit_points(Bundle& bundle, double loss_scale, double tolerance = kPointTolerance);

}  // namespace linf
