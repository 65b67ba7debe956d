// Other models of the same images.
#pragma once

#include <vector>

#include "mapper/structure/rivals.h"

namespace linf {

/// Adjusts and finishes a rival's placement. The result has no images if that fails.
[[nodiscard]] ReconstructedModel build_placement(const Stage& stage,
                                                 const RivalPlacement& placement,
                                                 const RunControl& run);

/// Models that are started from only the pairs of images taken at about the same time. None if the
/// matches bear out no order.
[[nodiscard]] std::vector<ReconstructedModel> build_in_order(const Stage& stage,
                                                             const RunControl& run);

}  // namespace linf
