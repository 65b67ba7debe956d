#pragma once

#include <optional>

#include "mapper/matches/keypoint_map.h"
#include "mapper/stage.h"

namespace linf {

struct MergedKeypoints {
  KeypointMap replacements;
  /// In pixels: no keypoint is further from the one that replaces it.
  double radius = 0;
};

/// Empty unless nearly every keypoint is matched in one pair only, and merging makes tracks.
[[nodiscard]] std::optional<MergedKeypoints> merge_pairwise_keypoints(const Stage& stage);

}  // namespace linf
