// Along each axis, a shift that puts every scale * y_i in [min_i, max_i] exists exactly when
// scale * (y_j - y_i) <= max_j - min_i for all pairs. That gives the range of the scale, and the
// scale then gives the range of the shift.
#include "problems/known_rotations/placement.h"

#include <algorithm>

#include "base/norms.h"

namespace linf {
namespace {

/// The two positions that overlap most at a scale give the next scale. The overlap is convex in the
/// scale, so these Newton steps never pass the nearest allowed one, and they end.
std::optional<double> nearest_allowed_scale(std::span<const Destination> required, double scale) {
  double least = 0;
  double most = kInfinity;
  for (bool moved = !required.empty(); moved;) {
    moved = false;
    for (int j = 0; j < 3; ++j) {
      const Destination& from = *std::ranges::max_element(
          required, {}, [&](auto& one) { return one.min[j] - scale * one.position[j]; });
      const Destination& to = *std::ranges::min_element(
          required, {}, [&](auto& one) { return one.max[j] - scale * one.position[j]; });
      const double step = to.position[j] - from.position[j];
      const double room = to.max[j] - from.min[j];
      if (step > 0) most = std::min(most, room / step);
      if (step < 0) least = std::max(least, room / step);
      if ((step == 0 && room < 0) || !(most > 0 && least <= most)) return std::nullopt;
      moved = moved || scale < least || scale > most;
      scale = std::clamp(scale, least, most);
    }
  }
  return scale;
}

}  // namespace

std::optional<Placement> place_within(const PlacementRequest& request) {
  const auto count = static_cast<Eigen::Index>(request.preferred.size());
  Eigen::Matrix3Xd from(3, count);
  Eigen::Matrix3Xd to(3, count);
  for (Eigen::Index i = 0; i < count; ++i) {
    from.col(i) = request.preferred[i].position;
    to.col(i) = (request.preferred[i].min + request.preferred[i].max) / 2;
  }
  double wanted = request.fallback.scale;
  if (count > 1 && !request.keep_scale) {
    const Eigen::Matrix3Xd spread = from.colwise() - from.rowwise().mean();
    const Eigen::Matrix3Xd target = to.colwise() - to.rowwise().mean();
    const double agreement = spread.cwiseProduct(target).sum();
    const bool usable = target.norm() > kDistinctPositions * to.norm() &&
                        spread.norm() > kDistinctPositions * from.norm() &&
                        agreement > 0.5 * spread.norm() * target.norm();
    if (usable) wanted = agreement / spread.squaredNorm();
  }
  const std::optional<double> scale = nearest_allowed_scale(request.required, wanted);
  if (!scale || (request.keep_scale && *scale != wanted)) return std::nullopt;

  Placement placement{*scale, request.fallback.shift};
  if (count > 0) placement.shift = (to - *scale * from).rowwise().mean();
  for (const auto& [position, min, max] : request.required) {
    placement.shift = placement.shift.cwiseMax(min - *scale * position);
    placement.shift = placement.shift.cwiseMin(max - *scale * position);
  }
  return placement;
}

}  // namespace linf
