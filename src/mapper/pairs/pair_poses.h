#pragma once

#include <span>
#include <vector>

#include "base/deadline.h"
#include "mapper/packed_model.h"
#include "problems/pose/relative_pose.h"

namespace linf {

/// options.intrinsics, checked, or else those of estimate_focal_lengths.
[[nodiscard]] std::vector<Intrinsics> intrinsics_for(const Database& database,
                                                     const ViewGraphOptions& options,
                                                     const RunControl& run);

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
