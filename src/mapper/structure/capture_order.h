// The order in which images were taken.
#pragma once

#include <span>
#include <vector>

#include "mapper/stage.h"

namespace linf {

/// `images` in the natural order of their names, if the pairs between them bear out that they were
/// taken in it. Otherwise empty.
[[nodiscard]] std::vector<int> capture_order(const Database& database, const Pairs& pairs,
                                             std::span<const int> images);

}  // namespace linf
