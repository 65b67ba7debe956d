#pragma once

#include <vector>

#include "base/deadline.h"
#include "refine/adjustment_plan.h"

namespace linf {

/// A centre that may be off by more, as a fraction of the cameras' extent, is flagged.
inline constexpr double kWeakDeviation = 0.01;

/// As ReconstructedModel::deviations. Empty past the deadline.
[[nodiscard]] std::vector<double> centre_deviations(const Bundle& bundle,
                                                    const AdjustmentPlan& plan, Deadline& deadline);

}  // namespace linf
