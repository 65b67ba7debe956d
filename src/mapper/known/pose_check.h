// Known poses and gravity, held against the poses of the pairs.
#pragma once

#include <span>

#include "mapper/job.h"

namespace linf {

/// Throws an Error if the known poses fit the matches only under another convention, and warns if
/// they fit badly under all. Returns whether their rotations fit.
bool check_known_poses(Job& job, const Pairs& pairs, std::span<const BundleLens> lenses);

/// Whether the known rotations or gravity rule out a pair's rotation.
[[nodiscard]] bool contradicts(const Anchors& anchors, const ImagePair& pair,
                               const Eigen::Matrix3d& rotation);

}  // namespace linf
