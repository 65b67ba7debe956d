#pragma once

#include <vector>

#include "linf/stages.h"

namespace linf {

/// Closes the long loops that drift has left open. Along a chain of hundreds of images the ends
/// miss each other by more than any threshold on a match, so the pairs that join them look false.
void close_loops(const Database& database, std::vector<ReconstructedModel>& models,
                 const ModelOptions& options, const RunControl& run);

}  // namespace linf
