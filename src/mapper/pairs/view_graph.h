#pragma once

#include <span>
#include <vector>

#include "mapper/job.h"

namespace linf {

[[nodiscard]] RotationGraph rotation_graph_of(const Database& database, const Pairs& pairs,
                                              std::span<const PairPose> poses);

/// Images whose pairs agree on their rotations.
struct RotatedPart {
  /// Ascending.
  std::vector<int> images;
  std::vector<Eigen::Matrix3d> rotations;
  Pairs pairs;
};

/// The one with the most images first. Rotations that are held are the only ones used.
[[nodiscard]] std::vector<RotatedPart> rotate_parts(Job& job, const Pairs& pairs,
                                                    std::span<const PairPose> poses);

}  // namespace linf
