#pragma once

#include <span>
#include <vector>

#include "base/deadline.h"
#include "mapper/draft.h"
#include "problems/pose/relative_pose.h"

namespace linf {

/// A few of a pair's matches, spread evenly over its list.
struct PairSample {
  PairSample(const Database& database, const ImagePair& pair, const Lens& first, const Lens& second,
             std::size_t most);

  std::vector<RayPair> rays;
  /// The scale of the loss, in radians.
  double noise = 0;
};

/// By ascending PairPose::pair, which here counts along `pairs`.
[[nodiscard]] std::vector<PairPose> estimate_pair_poses(const Database& database,
                                                        std::span<const BundleLens> lenses,
                                                        const Pairs& pairs, Deadline& deadline);

}  // namespace linf
