// Fitting a model to a format, and saying what that costs.
#pragma once

#include "io/models/raw_model.h"

namespace linf::io {

/// Adds a note that lists what the model has and `target` has no place for.
void note_losses(const Model& model, Format target, Notes& notes);

/// The model by the rules of `target`, so that its writer only has to print. The formats of cameras
/// alone get COLMAP's rules.
RawModel convert(const Model& model, const std::vector<bool>& removed, Format target,
                 const std::filesystem::path& path, Notes& notes);

}  // namespace linf::io
