#include "problems/triangulation/track.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>

#include "base/norms.h"

namespace linf {
namespace {

/// Centres closer than this fraction of their distance from the origin are one centre.
constexpr double kSameCentre = 1e-11;
/// In radians: a baseline that subtends less is seen from infinity.
constexpr double kMinParallax = 1e-4;
/// In radians: rays that spread by more are not parallel rays with noise.
constexpr double kMinDivergence = 1e-2;
/// Only a point this much closer to one camera than to another can be pressed against it.
constexpr double kPressedDepthRatio = 100;

}  // namespace

Track::Track(const FixedCameras& cameras, std::span<const Edge> edges)
    : cameras_(cameras), edges_(edges) {
  double squared = 0;
  for (std::size_t k = 1; k < size(); ++k) {
    squared = std::max(squared, (centre(k) - centre(0)).squaredNorm());
  }
  if (squared > kSameCentre * kSameCentre * centre(0).squaredNorm()) baseline_ = std::sqrt(squared);
}

Eigen::Vector3d Track::ray(std::size_t k) const {
  const Eigen::Vector3d line = row(k, 0).cross(row(k, 1)).stableNormalized();
  return line.dot(row(k, 2)) < 0 ? -line : line;
}

Eigen::Vector3d Track::block(std::size_t k, const Eigen::Vector3d& position) const {
  return Eigen::Matrix3d::Map(edges_[k].rows.data()).transpose() * (position - centre(k));
}

double Track::error(std::size_t k, const Eigen::Vector3d& position, Norm norm) const {
  const Eigen::Vector3d y = block(k, position);
  return ratio_error(norm, y.x(), y.y(), y.z());
}

Track::Fit Track::fit(const Eigen::Vector3d& position, Norm norm) const {
  Fit fit{.nearest_depth = kInfinity};
  for (std::size_t k = 0; k < size(); ++k) {
    const Eigen::Vector3d y = block(k, position);
    fit.max_error = std::max(fit.max_error, ratio_error(norm, y.x(), y.y(), y.z()));
    fit.farthest_depth = std::max(fit.farthest_depth, y.z());
    if (y.z() < fit.nearest_depth) {
      fit.nearest_depth = y.z();
      fit.nearest = k;
    }
  }
  return fit;
}

/// The angle by which the rays spread over the baseline, by regressing them on their centres.
double Track::divergence() const {
  Eigen::Vector3d mean = Eigen::Vector3d::Zero();
  for (std::size_t k = 0; k < size(); ++k) mean += centre(k) - centre(0);
  mean /= static_cast<double>(size());
  double spread = 0;
  double squares = 0;
  for (std::size_t k = 0; k < size(); ++k) {
    const Eigen::Vector3d offset = centre(k) - centre(0) - mean;
    spread += offset.dot(ray(k));
    squares += offset.squaredNorm();
  }
  return baseline_ * spread / squares;
}

/// Whether the cameras elsewhere see the centre of camera k within this error.
bool Track::fits_at_centre(std::size_t k, double largest, Norm norm) const {
  for (std::size_t other = 0; other < size(); ++other) {
    if (centre(other) != centre(k) && error(other, centre(k), norm) > largest) return false;
  }
  return true;
}

PointStatus Track::classify(const Eigen::Vector3d& position, const Fit& fit,
                            const Options& options) const {
  if (size() == 1) return PointStatus::single_view;
  if (baseline_ == 0) return PointStatus::zero_baseline;
  // A coarse tolerance stops a point on its way to infinity sooner.
  const double parallax = std::max(kMinParallax, 4 * options.tolerance / row(0, 0).norm());
  if (baseline_ < parallax * (position - centre(0)).norm()) {
    return divergence() > kMinDivergence ? PointStatus::behind_cameras : PointStatus::at_infinity;
  }
  const bool pressed = fit.farthest_depth > kPressedDepthRatio * fit.nearest_depth &&
                       fits_at_centre(fit.nearest, fit.max_error + options.tolerance, options.norm);
  return pressed ? PointStatus::behind_cameras : PointStatus::optimal;
}

}  // namespace linf
