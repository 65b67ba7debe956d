// One point's measurements against cameras that stay where they are.
#pragma once

#include <span>

#include "scene/bundle.h"

namespace linf {

/// It borrows its arguments.
struct TrackFit {
  std::span<const BundleCamera> cameras;
  std::span<const Projector> projectors;
  std::span<const Measurement> track;
  /// One flag for each of `track`.
  std::span<const char> is_used;
  /// Of the Cauchy loss; infinite for plain squares.
  double loss_scale;

  /// Twice the cost; infinite if a measurement has no image.
  [[nodiscard]] double loss_at(const Eigen::Vector3d& point) const;
  /// After a step of reweighted least squares from a point whose loss is finite.
  [[nodiscard]] Eigen::Vector3d step_from(const Eigen::Vector3d& point) const;
};

/// Takes each point a few steps down its own loss.
void refit_points(Bundle& bundle, double loss_scale);

}  // namespace linf
