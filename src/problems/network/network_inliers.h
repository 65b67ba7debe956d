// Outlier removal on a network, where each leaf is a small problem once the hubs are placed.
#pragma once

#include "problems/network/network.h"
#include "robust/outliers.h"

namespace linf {

/// OutlierRemoval, with the steps of a network if the program is one that has free leaves.
[[nodiscard]] Selection select_inliers(Program& program, const Options& options,
                                       Deadline& deadline);

/// Positions, and the edges that fit within Options::outliers there: the slack method with no
/// minimax solve and no proof. Nodes without a kept edge have no meaningful position.
[[nodiscard]] Selection estimate_inliers(Network& network, const Options& options,
                                         Deadline& deadline);

}  // namespace linf
