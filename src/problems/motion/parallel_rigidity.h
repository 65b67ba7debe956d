#pragma once

#include <Eigen/Core>
#include <span>

#include "problems/network/network.h"

namespace linf {

/// Whether a connected network, whose edges have these baselines, has a motion other than shift and
/// scale that turns them by less than `turn` radians RMS per unit of relative change in them. A
/// chain has, and so have nodes on one line. False if the deadline expires first.
[[nodiscard]] bool is_flexible(const Network& network, std::span<const Eigen::Vector3d> baselines,
                               double turn, Deadline& deadline);

}  // namespace linf
