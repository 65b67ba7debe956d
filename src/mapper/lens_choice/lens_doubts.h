#pragma once

#include "mapper/packed_model.h"

namespace linf {

/// Doubts a model whose lenses do not fit, and names those that would. Doubts one whose shape hangs
/// on a focal length that its images do not determine.
void doubt_lenses(const Stage& stage, const PackedModel& packed, ReconstructedModel& finished);

}  // namespace linf
