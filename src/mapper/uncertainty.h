#pragma once

#include <vector>

#include "base/deadline.h"
#include "refine/adjustment_plan.h"

namespace linf {

/// As ReconstructedModel::deviations. Empty past the deadline.
[[nodiscard]] std::vector<double> centre_deviations(const Bundle& bundle,
                                                    const AdjustmentPlan& plan, Deadline& deadline);

}  // namespace linf
