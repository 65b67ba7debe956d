// Matches between the features of two images.
#pragma once

#include <Eigen/Core>
#include <array>
#include <limits>
#include <span>
#include <vector>

#include "features/nearest.h"

namespace linf::features {

/// A feature of the first image and one of the second, by ascending first.
using Matches = std::vector<std::array<int, 2>>;

/// The features that are each other's nearest, and clearly nearer than the next, in both
/// directions. Only the `largest` of each image take part.
[[nodiscard]] Matches match_features(const ImageCodes& first, const ImageCodes& second,
                                     int largest = kMaxTargets);

/// An image whose pose is known.
struct PosedFeatures {
  const ImageCodes* codes = nullptr;
  /// Of unit length, in the camera's axes. One that is not finite is never matched.
  std::span<const Eigen::Vector3d> rays;
  Eigen::Matrix3d camera_from_world;
  Eigen::Vector3d centre;
  /// What it sees lies between these distances. Only the first image's are used.
  double nearest = 0;
  double farthest = std::numeric_limits<double>::infinity();
};

/// As match_features, but a feature's only rivals are those that could show the same point: the
/// rays must meet in front of both cameras, within `tolerance` radians.
[[nodiscard]] Matches match_along_epipolar_lines(const PosedFeatures& first,
                                                 const PosedFeatures& second, double tolerance);

}  // namespace linf::features
