#pragma once

#include <vector>

#include "mapper/packed_model.h"

namespace linf {

/// A centre that may be off by more, as a fraction of the cameras' extent, is flagged.
inline constexpr double kWeakDeviation = 0.01;

/// As ReconstructedModel::deviations. Empty past the deadline.
[[nodiscard]] std::vector<double> model_deviations(const Stage& stage, PackedModel packed);

}  // namespace linf
