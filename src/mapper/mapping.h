// Pages of calls to the public stages.
#pragma once

#include <vector>

#include "linf/stages.h"

namespace linf {

/// The database's lenses, with estimates of the guessed focal lengths unless the options hold them.
[[nodiscard]] std::vector<Intrinsics> initial_lenses(const Database& database,
                                                     const ModelOptions& options,
                                                     const RunControl& run);

/// Checks options.intrinsics, or sets them to those.
void complete_lenses(const Database& database, MappingOptions& options, const RunControl& run);

/// As map_images, from these models on. The options have the poses of the first, which stays first.
[[nodiscard]] std::vector<ReconstructedModel> continue_models(const Database& database,
                                                              std::vector<Model> models,
                                                              const ModelOptions& options,
                                                              const RunControl& run);

/// Finishes a model, adds it to `models` and excludes its images. Returns whether it had any.
bool keep_model(const Database& database, const Model& model, ModelOptions& options,
                const RunControl& run, std::vector<ReconstructedModel>& models);

/// Takes out of `others` those that it merges into `first`. Returns whether there were any.
bool merge_into(const Database& database, Model& first, std::vector<Model>& others,
                const ModelOptions& options, const RunControl& run);

/// The options without the poses, for the models that those say nothing of.
[[nodiscard]] inline ModelOptions without_poses(ModelOptions options) {
  options.poses.clear();
  options.keep = Keep::nothing;
  return options;
}

}  // namespace linf
