// Fitting what was read in one format to another, and saying what that costs.
#pragma once

#include "io/models/model_source.h"

namespace linf::io {

/// Adds a note that lists what the model has and `target` has no place for.
void note_losses(const Model& model, Format target, Notes& notes);

/// Makes the source follow the rules of `target`, so that its writer only has to print.
void convert(ModelSource& source, Format target, const std::filesystem::path& path, Notes& notes);

}  // namespace linf::io
