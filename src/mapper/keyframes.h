// Where many images show nearly the same view, as in a video, one of them stands for the others
// while the model is built. The rest, its followers, are then registered against that model.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "mapper/matches/keypoint_map.h"
#include "mapper/packed_model.h"

namespace linf {

struct Keyframes {
  /// Of each image. A keyframe has itself.
  std::vector<int> keyframe_of;
  /// For each keypoint of a follower: its keyframe's keypoint of the same point. Empty for a
  /// keyframe.
  KeypointMap counterparts;
};

/// `intrinsics` has a lens for each of the database's. Empty if too few images would follow.
[[nodiscard]] std::optional<Keyframes> choose_keyframes(const Database& database,
                                                        const std::vector<Intrinsics>& intrinsics,
                                                        const ModelOptions& options,
                                                        const RunControl& run);

/// The database with only pairs of keyframes, which take over their followers' matches. So two
/// keyframes have a pair even if they were too far apart to be matched. Images keep their indices.
[[nodiscard]] Database keyframe_database(const Database& database, const Keyframes& keyframes,
                                         const PairOptions& options, const RunControl& run);

/// Adds the followers to a model of keyframes that is not yet finished, and makes its tracks anew.
[[nodiscard]] Model register_followers(const Database& database, const Keyframes& keyframes,
                                       const Model& model, const ModelOptions& options,
                                       const RunControl& run);

/// A number for each camera, from a `measure` that costs the square of a track's length. Where that
/// is dear only the keyframes are measured, and a follower has its keyframe's number. Empty if the
/// measure's result is.
[[nodiscard]] std::vector<double> measure_on_keyframes(
    const Stage& stage, PackedModel packed,
    const std::function<std::vector<double>(PackedModel)>& measure);

}  // namespace linf
