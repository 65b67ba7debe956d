// COLMAP often gives each image a camera of its own, though one lens took them all. As one lens
// they determine its principal point, and the centres come several times nearer the truth.
#pragma once

#include <vector>

#include "mapper/packed_model.h"
#include "refine/adjustment_plan.h"

namespace linf {

/// A proposal for PackedModel::joined_lenses, among those that `plan` frees and one image each has.
/// They are one if they were described alike and their focal lengths are close.
[[nodiscard]] std::vector<int> propose_joined_lenses(const PackedModel& packed,
                                                     const AdjustmentPlan& plan);

/// The lenses that an earlier stage joined: a Model shows them only by their equal parameters.
[[nodiscard]] std::vector<int> find_joined_lenses(const PackedModel& packed);

/// Gives each camera the lens that its own is adjusted as.
void use_joined_lenses(PackedModel& packed);
/// Gives each camera its own again, with the terms of the one that it had.
void use_own_lenses(PackedModel& packed);

}  // namespace linf
