// The mapper's bundle adjustments: how wide the loss is, and which terms of the lenses move.
#pragma once

#include "mapper/packed_model.h"
#include "refine/adjustment_plan.h"

namespace linf {

/// From far off, with the principal points held.
void adjust_coarsely(const Stage& stage, PackedModel& packed);

/// With all that may move. A calibration that the data contradict is freed from here on, and lenses
/// that the data cannot tell apart are one.
void adjust_lenses(const Stage& stage, PackedModel& packed);

/// From near, with a loss that is close to the noise. Returns whether the model was near.
bool adjust_finely(const Stage& stage, PackedModel& packed);

/// What adjust_finely may move.
[[nodiscard]] AdjustmentPlan plan_for(const Stage& stage, const PackedModel& packed,
                                      bool frees_principal_points = true);

}  // namespace linf
