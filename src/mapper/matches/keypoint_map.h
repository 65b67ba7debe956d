#pragma once

#include <vector>

#include "base/indices.h"
#include "linf/database.h"

namespace linf {

/// For each keypoint of each image: the keypoint that takes its place, or -1 for none.
using KeypointMap = std::vector<std::vector<int>>;

[[nodiscard]] inline KeypointMap identity_keypoint_map(const Database& database) {
  KeypointMap map;
  map.reserve(database.images.size());
  for (const DatabaseImage& image : database.images)
    map.push_back(first_indices(image.keypoints.size()));
  return map;
}

}  // namespace linf
