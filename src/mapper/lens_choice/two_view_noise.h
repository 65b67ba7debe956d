// The noise of the keypoints, measured with no lens and no model, and a model's errors beside it.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "mapper/packed_model.h"
#include "problems/pose/relative_pose.h"

namespace linf {

/// Of each match, in pixels.
[[nodiscard]] std::vector<double> squared_sampson_errors(std::span<const RayPair> rays,
                                                         const std::array<Lens, 2>& lenses,
                                                         const RelativePose& pose);

/// Of error_over_noise. The surveyed scenes give up to 1.05.
inline constexpr double kSuspectErrorOverNoise = 1.35;
/// A rolling shutter gives up to 1.8, and a wrong minimum mostly 2.3 or more.
inline constexpr double kGrossErrorOverNoise = 2;

/// How many times further off a typical pair's matches are in the model than under a geometry of
/// their own. About 1 if the lenses and poses are right; 1 if no pair is large enough to tell.
[[nodiscard]] double error_over_noise(const Stage& stage, const PackedModel& packed,
                                      std::span<const int> rejected_pairs);

}  // namespace linf
