// The other way to explain a few views of a plane.
#pragma once

#include <optional>

#include "mapper/packed_model.h"

namespace linf {

struct SecondPose {
  /// Adjusted on the same tracks as the first.
  PackedModel packed;
  /// Whether it fits clearly better. If not, the two fit about equally well.
  bool is_better = false;
};

/// Many views have more than the one baseline that leaves a plane ambiguous.
inline constexpr std::size_t kMostAmbiguousViews = 12;

/// Empty unless the model is small and flat, and has another solution that is not clearly worse.
[[nodiscard]] std::optional<SecondPose> second_pose_of(const Stage& stage,
                                                       const PackedModel& packed);

}  // namespace linf
