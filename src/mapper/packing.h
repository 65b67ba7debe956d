// Between a Model and the solvers' arrays.
#pragma once

#include <vector>

#include "mapper/packed_model.h"

namespace linf {

/// The database's index of each of the model's images, or -1. Throws an Error if they have no
/// names.
[[nodiscard]] std::vector<int> tie_images(const Database& database, const Model& model);

/// Which of a model's keypoints are the database's of the same number. `images` are tie_images's.
class SharedKeypoints {
 public:
  SharedKeypoints(const Database& database, const Model& model, std::span<const int> images);

  [[nodiscard]] bool has(const Observation& seen) const {
    const std::vector<bool>& flags = flags_[seen.camera];
    return static_cast<std::size_t>(seen.keypoint) < flags.size() && flags[seen.keypoint];
  }

 private:
  std::vector<std::vector<bool>> flags_;
};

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
