// Matches whose keypoint is at the same pixel in both images: the camera stood still, or the
// keypoint lies on something that travels with it.
#pragma once

#include <array>

#include "linf/database.h"

namespace linf {

/// In pixels. Two detections of one place are within this, unless the noise is above a pixel.
inline constexpr double kStillDistance = 3;

/// How far the keypoint moves from the pair's first image to its second, in pixels.
[[nodiscard]] inline double squared_motion(const Database& database, const ImagePair& pair,
                                           const std::array<int, 2>& match) {
  return (database.images[pair.first].keypoints[match[0]] -
          database.images[pair.second].keypoints[match[1]])
      .squaredNorm();
}

[[nodiscard]] inline bool is_still(const Database& database, const ImagePair& pair,
                                   const std::array<int, 2>& match) {
  return squared_motion(database, pair, match) <= kStillDistance * kStillDistance;
}

}  // namespace linf
