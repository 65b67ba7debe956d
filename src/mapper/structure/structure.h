// Stages that check how a set of finished models holds together, and mend it where they can.
#pragma once

#include <algorithm>
#include <vector>

#include "linf/stages.h"

namespace linf {

/// Where a model rejects large pairs that agree on another placement of some of its images, builds
/// that one too, and keeps the better. Returns the rejected pairs that this showed to be
/// look-alikes, ascending: give them to assess_model as excluded_pairs, or it doubts the model for
/// them. Does nothing if poses or rotations are kept.
[[nodiscard]] std::vector<int> unfold_models(const Database& database,
                                             std::vector<ReconstructedModel>& models,
                                             const ModelOptions& options = {},
                                             const RunControl& run = {});

/// Merges the models that the matches join firmly, and splits those that have a joint whose turn
/// or scale the matches leave open. A small flat part gets the better of its plane's two poses.
/// Does nothing if poses or rotations are kept.
[[nodiscard]] std::vector<ReconstructedModel> join_models(const Database& database,
                                                          std::vector<ReconstructedModel> models,
                                                          const ModelOptions& options = {},
                                                          const RunControl& run = {});

/// The options with the images excluded that are in any of the models but for `own`.
[[nodiscard]] inline ModelOptions without_other_models(
    ModelOptions options, const std::vector<ReconstructedModel>& models,
    const std::vector<const ReconstructedModel*>& own) {
  for (const ReconstructedModel& other : models) {
    if (std::ranges::count(own, &other) > 0) continue;
    options.excluded_images.insert(options.excluded_images.end(), other.images.begin(),
                                   other.images.end());
  }
  return options;
}

}  // namespace linf
