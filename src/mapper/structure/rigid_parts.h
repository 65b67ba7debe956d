// The parts of a model that are each rigid, and the joints between them.
#pragma once

#include <span>
#include <vector>

#include "mapper/packed_model.h"

namespace linf {

/// The model's cameras in sets, each ascending and the largest first. Within a set, each camera
/// sees many points that two others see. Between sets there are few such points, or a single image.
/// Cameras that are in no such set of three are left out.
[[nodiscard]] std::vector<std::vector<int>> rigid_parts(const Scene& scene);

/// Whether these parts may be out of place with respect to each other, by the cameras' deviations.
[[nodiscard]] bool has_loose_joint(const Stage& stage, const PackedModel& packed,
                                   const std::vector<std::vector<int>>& parts,
                                   std::span<const double> deviations);

}  // namespace linf
