#pragma once

#include "mapper/packed_model.h"

namespace linf {

/// Adds the images that are not in the model, where enough of their matches lead to
/// points that one pose fits within `threshold` pixels. Returns whether there were any.
[[nodiscard]] bool resect_images(const Stage& stage, double threshold, PackedModel& packed);

}  // namespace linf
