// Between a model's keypoints, in raw pixels, and its scene's observations, which are undistorted.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "linf/model.h"

namespace linf {

/// Undistorts these of the scene's observations, whose pixels are still raw, and gives them rays if
/// a camera is wide. Those that their lenses cannot undistort leave the scene, and are returned
/// with their former indices. Only a caller within with_threads may ask for threads.
std::vector<std::pair<int, Observation>> undistort_observations(Model& model,
                                                                std::span<const int> observations,
                                                                bool uses_threads);

/// The first observation that names a keypoint and is not where that is.
[[nodiscard]] std::optional<int> first_misplaced_observation(const Model& model);

/// Of each observation: its keypoint, or else its pixel put through the lens.
[[nodiscard]] std::vector<Keypoint> raw_pixels(const Model& model);

/// Gives each observation without a keypoint a free one at its place, or else a new one.
void assign_keypoints(Model& model);

}  // namespace linf
