#pragma once

#include <optional>

#include "mapper/matches/keypoint_map.h"
#include "mapper/stage.h"

namespace linf {

struct FixedKeypoints {
  /// It has -1 for them.
  KeypointMap replacements;
  std::size_t keypoints = 0;
  std::size_t images = 0;
};

/// The keypoints that stay at one pixel while the scene moves, if there are any.
[[nodiscard]] std::optional<FixedKeypoints> find_fixed_keypoints(const Stage& stage);

}  // namespace linf
