// Features with random descriptors, and noisy sightings of them.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>

#include "base/random.h"
#include "features/nearest.h"

namespace linf::features {

/// Sparse, as real ones are: two of them are about 0.9 apart at unit length.
inline std::vector<Descriptor> random_descriptors(int count, Random& random) {
  std::vector<Descriptor> descriptors(count);
  for (Descriptor& descriptor : descriptors) {
    for (std::uint8_t& entry : descriptor) {
      entry = static_cast<std::uint8_t>(std::min(255.0, 32 * random.exponential()));
    }
  }
  return descriptors;
}

inline ImageCodes sightings_of(std::span<const Descriptor> descriptors, Random& random,
                               float turn = 0) {
  Features features;
  for (Descriptor descriptor : descriptors) {
    features.keypoints.push_back(
        {.orientation = static_cast<float>(descriptor[1] + random.uniform(-0.1, 0.1)) + turn,
         .is_bright = descriptor[0] % 2 == 0});
    for (std::uint8_t& entry : descriptor) {
      entry = static_cast<std::uint8_t>(std::clamp(entry + random.below(17) - 8, 0, 255));
    }
    features.descriptors.push_back(descriptor);
  }
  return codes_of(features);
}

}  // namespace linf::features
