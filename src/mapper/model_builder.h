#pragma once

#include <vector>

#include "mapper/job.h"
#include "mapper/pairs/view_graph.h"

namespace linf {

/// One model, from a part's rotations on. It may take in any image of `pairs`, and drop any of its
/// own. It has no images if it fails. After a stop it is whatever had been placed.
[[nodiscard]] ReconstructedModel build_model(Job& job, const std::vector<BundleLens>& lenses,
                                             const Pairs& pairs, const RotatedPart& part);

}  // namespace linf
