#pragma once

#include <span>

#include "mapper/packed_model.h"

namespace linf {

/// How often a point is in plain view of one of these images and not observed by it, for each that
/// is. It is blind to occlusion, so it serves only to compare models. `images` are the database's.
[[nodiscard]] double missed_sightings(const PackedModel& packed, std::span<const int> images);

}  // namespace linf
