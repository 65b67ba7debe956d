// Outlier removal on a network, where each leaf is a small problem once the hubs are placed.
#pragma once

#include <vector>

#include "fractional/search.h"
#include "problems/network/network.h"
#include "robust/outliers.h"

namespace linf {

/// The slack method. The search only keeps the time and counts the steps.
[[nodiscard]] Inliers network_inliers(Network& network, double threshold, Search& search);

/// Places the leaves afresh against the hubs of `found`, and keeps the edges that then fit.
[[nodiscard]] Inliers readmit(const Network& network, Inliers found, double threshold);

/// Also removes the last edges of any node that removal has left with a single neighbour: they
/// would fit wherever that neighbour was.
void drop_lone_edges(const BipartiteGraph& graph, std::vector<int>& kept);

}  // namespace linf
