// Positions under known rotations: of the cameras with their points, or of the points alone.
#pragma once

#include <vector>

#include "base/deadline.h"
#include "mapper/packed_model.h"

namespace linf {

/// A model's depths lie within these multiples of its typical one, and so within the default
/// Options::max_depth_ratio.
inline constexpr double kLeastRelativeDepth = 1.0 / 300;
inline constexpr double kMostRelativeDepth = 3000;

/// A model whose median point is seen under less has hardly any depth, in degrees.
inline constexpr double kLeastModelParallax = 1.5;

/// With no initial guess and no threshold. Keeps the measurements that fit within the noise.
void place_cameras(Bundle& bundle, Deadline& deadline);

/// Puts each point where most of its measurements fit within `threshold` pixels, and keeps those.
void place_points(Bundle& bundle, double threshold, Deadline& deadline);

/// About the largest angle between two rays of each point, in radians.
[[nodiscard]] std::vector<double> parallaxes(const Bundle& bundle);

}  // namespace linf
