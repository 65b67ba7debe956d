// Outlier removal on a network, where each leaf is a small problem once the hubs are placed.
#pragma once

#include "problems/network/network.h"
#include "robust/outliers.h"

namespace linf {

/// Places every node with no threshold and no initial guess. What is kept lies within the noise.
[[nodiscard]] Inliers graduated_fit(Network& network, Search& search);

/// OutlierRemoval, with the steps of a network if the program is one.
[[nodiscard]] Selection select_inliers(Program& program, const Options& options, Deadline& deadline,
                                       Inliers given = {});

}  // namespace linf
