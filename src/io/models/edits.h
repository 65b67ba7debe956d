// From a Model back to its source: the caller's changes, and nothing else.
#pragma once

#include <vector>

#include "io/models/model_source.h"

namespace linf::io {

/// One flag per observation. Throws if an index is out of range.
std::vector<bool> removal_flags(const Scene& scene, const std::vector<int>& removed);

/// The model's source, or null if it has none or its observations are no longer those read.
const ModelSource* intact_source(const Model& model);

/// Takes the observations of the flagged cameras out of the scene, and keeps the source intact.
void remove_observations_of(const std::vector<bool>& cameras, Model& model);

/// The source with the model's cameras, points and names, less the removed observations; made from
/// the scene alone if need be. Throws if a camera is no lens and pose, which `target` requires.
ModelSource edited_source(const Model& model, const std::vector<bool>& removed, Format target,
                          const std::filesystem::path& path);

}  // namespace linf::io
