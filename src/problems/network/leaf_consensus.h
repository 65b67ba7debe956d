#pragma once

#include <functional>
#include <span>
#include <vector>

#include "base/deadline.h"
#include "linalg/bipartite_graph.h"
#include "problems/network/leaf_fit.h"

namespace linf {

/// RANSAC triangulation. With the hubs of x fixed, it moves each leaf to where the most of its
/// edges fit the goal. Leaves for which `is_held` is true stay. Returns the inlier edges,
/// ascending.
std::vector<int> place_by_consensus(const BipartiteGraph& graph, const Groups& by_leaf,
                                    const LeafGoal& goal, std::span<double> x, Deadline& deadline,
                                    const std::function<bool(int leaf)>& is_held = {});

}  // namespace linf
