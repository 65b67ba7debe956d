#pragma once

#include "mapper/stage.h"

namespace linf {

/// The pairs that a model starts from, in their given order: they join the same images as all do.
/// The others are used once there are cameras to check them against.
[[nodiscard]] Pairs choose_pairs(const Database& database, const Pairs& pairs);

}  // namespace linf
