// Signs that a finished model is folded, torn or loosely joined. Each adds a doubt or weak images.
#pragma once

#include "mapper/packed_model.h"

namespace linf {

void doubt_rejected_pairs(const Stage& stage, const PackedModel& packed,
                          ReconstructedModel& finished);

/// Also sets the deviations.
void doubt_joints(const Stage& stage, const PackedModel& packed, ReconstructedModel& finished);

void doubt_second_pose(const Stage& stage, const PackedModel& packed, ReconstructedModel& finished);

}  // namespace linf
