#pragma once

#include "mapper/mapping.h"

namespace linf {

/// A fragment says too little about its lens, so it takes that of the largest model wherever they
/// share their cameras. One that then fits far worse was taken at another zoom, and keeps its own.
void share_lenses(const Database& database, MappingOptions options,
                  std::vector<ReconstructedModel>& models, const RunControl& run);

}  // namespace linf
