// Several images from one place: copies of a photograph, a pause, or a pan on a tripod.
#pragma once

#include <vector>

#include "scene/bundle.h"

namespace linf {

/// Flags the points whose cameras are all at one place, measured against the spread of all the
/// cameras. Such a point has no depth, however much parallax the model has.
[[nodiscard]] std::vector<bool> seen_from_one_place(const Bundle& bundle);

/// Adds to the flagged measurements those of the points from one place that a camera with few
/// others sees. They alone may hold the far side of a pan.
void keep_what_holds_pans(const Bundle& bundle, const std::vector<bool>& is_from_one_place,
                          std::vector<char>& stays);

}  // namespace linf
