// The frame and the scale of a model.
#pragma once

#include "mapper/job.h"

namespace linf {

/// Puts the cameras around the origin, and the points at a standard depth unless a rig gives a
/// scale.
void standardise_frame(Draft& draft);

/// Moves the draft onto the known poses or the fixes, or else into the standard frame with any
/// gravity along y. A rig's scale stays.
void settle_frame(const Anchors& anchors, Draft& draft);

/// Lists the cameras whose fixes are outvoted, and warns of what the anchors have left open.
void review_frame(Job& job, const Draft& draft, ReconstructedModel& finished);

}  // namespace linf
