// Finding the images that look alike, without comparing every two.
#pragma once

#include <span>
#include <vector>

#include "base/deadline.h"
#include "features/nearest.h"

namespace linf::features {

/// For each image, up to `count` others that share visual words with it, the likeliest first. The
/// vocabulary is trained on the `largest` features of each. The answer is partial if the deadline
/// passes.
[[nodiscard]] std::vector<std::vector<int>> similar_images(std::span<const ImageCodes> images,
                                                           int largest, int count,
                                                           Deadline& deadline);

}  // namespace linf::features
