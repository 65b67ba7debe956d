#pragma once

#include "mapper/draft.h"

namespace linf {

/// The pairs that a model starts from, in their given order: they join the same images as all do.
/// The others have their say once there are cameras to hold them against.
[[nodiscard]] Pairs choose_pairs(const Database& database, const Pairs& pairs);

}  // namespace linf
