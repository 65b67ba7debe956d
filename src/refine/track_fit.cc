#include "refine/track_fit.h"

#include <Eigen/LU>
#include <cmath>
#include <utility>

#include "base/norms.h"
#include "base/parallel.h"

namespace linf {

double TrackFit::loss_at(const Eigen::Vector3d& point) const {
  constexpr double kNearOverflow = 1e100;
  const double inverse_scale = 1 / (loss_scale * loss_scale);
  double sum = 0;
  double excess = 0;  // The product of (1 + u), less 1: one logarithm serves the whole track.
  for (std::size_t i = 0; i < track.size(); ++i) {
    if (is_used[i] == 0) continue;
    const BundleCamera& camera = cameras[track[i].camera];
    Eigen::Vector2d residual;
    if (!projectors[camera.lens].residual(camera.direction_to(point), track[i].pixel.data(),
                                          residual.data())) {
      return kInfinity;
    }
    if (inverse_scale == 0) {
      sum += residual.squaredNorm();
      continue;
    }
    excess += (1 + excess) * residual.squaredNorm() * inverse_scale;
    if (excess > kNearOverflow) sum += std::log(std::exchange(excess, 0));
  }
  return inverse_scale == 0 ? sum : (sum + std::log1p(excess)) / inverse_scale;
}

Eigen::Vector3d TrackFit::step_from(const Eigen::Vector3d& point) const {
  const double inverse_scale = 1 / (loss_scale * loss_scale);
  Eigen::Matrix3d curvature = Eigen::Matrix3d::Zero();
  Eigen::Vector3d gradient = Eigen::Vector3d::Zero();
  for (std::size_t i = 0; i < track.size(); ++i) {
    const BundleCamera& camera = cameras[track[i].camera];
    const Projector& projector = projectors[camera.lens];
    const Eigen::Vector3d direction = camera.direction_to(point);
    Eigen::Vector2d residual;
    if (is_used[i] == 0 || !projector.residual(direction, track[i].pixel.data(), residual.data()))
      continue;
    Eigen::Matrix<double, 2, 3> by_direction;
    projector.differentiate(direction, {}, std::span(by_direction.data(), 6));
    const Eigen::Matrix<double, 2, 3> slopes = by_direction * camera.rotation;
    const Eigen::Matrix<double, 2, 3> weighted =
        slopes / (1 + residual.squaredNorm() * inverse_scale);
    curvature.noalias() += weighted.transpose() * slopes;
    gradient.noalias() += weighted.transpose() * residual;
  }
  return point - curvature.inverse() * gradient;
}

void refit_points(Bundle& bundle, double loss_scale) {
  constexpr std::size_t kPointsPerRefit = 256;
  constexpr int kMostRefitSteps = 4;
  constexpr double kSettledGain = 0.01;
  const std::vector<Projector> projectors = projectors_of(bundle);
  const std::vector<int> starts = bundle.track_starts();
  const std::vector<char> all(bundle.measurements.size(), 1);
  parallel_ranges(bundle.points.size(), kPointsPerRefit, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      const TrackFit fit{
          bundle.cameras, projectors,
          std::span(bundle.measurements).subspan(starts[i], starts[i + 1] - starts[i]), all,
          loss_scale};
      double loss = fit.loss_at(bundle.points[i]);
      for (int step = 0; step < kMostRefitSteps; ++step) {
        const Eigen::Vector3d next = fit.step_from(bundle.points[i]);
        const double before = std::exchange(loss, fit.loss_at(next));
        if (loss < before) bundle.points[i] = next;
        if (!(loss < (1 - kSettledGain) * before)) break;
      }
    }
  });
}

}  // namespace linf
