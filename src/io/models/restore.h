#pragma once

#include "io/models/raw_model.h"

namespace linf::io {

/// The reverse of model_from: the model in raw pixels, less the removed observations, with the
/// unregistered images and unused observations of its extras back in their places. Bare cameras get
/// lenses. Where there are no ids they are counted as `target` counts them. Throws if a camera is
/// no lens with a pose, which `target` requires.
RawModel restore(const Model& model, const std::vector<bool>& removed, Format target,
                 const std::filesystem::path& path);

}  // namespace linf::io
