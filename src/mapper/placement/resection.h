#pragma once

#include "mapper/job.h"

namespace linf {

/// Adds the images of `pairs` that are not in the draft, where enough of their matches lead to
/// points that one pose fits within `threshold` pixels. Returns whether there were any.
[[nodiscard]] bool resect_images(Job& job, const Pairs& pairs, double threshold, Draft& draft);

}  // namespace linf
