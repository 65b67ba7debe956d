// Between a Model and the solvers' arrays.
#pragma once

#include <vector>

#include "mapper/packed_model.h"

namespace linf {

/// The database's index of each of the model's images, or -1. Throws an Error if they have no
/// names.
[[nodiscard]] std::vector<int> tie_images(const Database& database, const Model& model);

/// Whether an observation of the model is the keypoint of the same number in this image.
[[nodiscard]] bool is_keypoint_of(const DatabaseImage& image, const Model& model,
                                  const Observation& seen);

/// Throws an Error unless these can stand in for the database's lenses.
void validate_replacements(const Database& database, const std::vector<Intrinsics>& intrinsics);

/// The model's selected images, and the observations that are keypoints of the database. The model
/// must outlive the result.
[[nodiscard]] PackedModel pack(const Stage& stage, const Model& model);

/// For the next stage. It has all the lenses, and point ids only if its first parent had. The
/// packed model is put in the same order: cameras by image, and points by id.
[[nodiscard]] Model unpack(const Database& database, const Priors& priors, PackedModel& packed);

/// The same for the user, with point ids and no lens that it does not need.
[[nodiscard]] Model unpack_finished(const Database& database, const Priors& priors,
                                    PackedModel& packed);

}  // namespace linf
