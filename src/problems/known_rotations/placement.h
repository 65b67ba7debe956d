// The shift and scale that the images leave free, chosen within what the known positions allow.
#pragma once

#include <Eigen/Core>
#include <optional>
#include <span>

namespace linf {

/// Positions that differ by less than this fraction of their coordinates count as equal.
inline constexpr double kDistinctPositions = 1e-9;

struct Placement {
  double scale = 1;
  Eigen::Vector3d shift = Eigen::Vector3d::Zero();

  [[nodiscard]] Eigen::Vector3d operator()(const Eigen::Vector3d& position) const {
    return scale * position + shift;
  }
};

/// A position that should end up in a box, which may be a single point.
struct Destination {
  Eigen::Vector3d position;
  Eigen::Vector3d min;
  Eigen::Vector3d max;
};

struct PlacementRequest {
  /// To be met exactly.
  std::span<const Destination> required;
  /// To be fitted by least squares, aiming at the middle of each box.
  std::span<const Destination> preferred;
  /// What to keep where the preferences say nothing.
  Placement fallback;
  bool keep_scale = false;
};

/// Unset if no shift and positive scale meet the requirements.
[[nodiscard]] std::optional<Placement> place_within(const PlacementRequest& request);

}  // namespace linf
