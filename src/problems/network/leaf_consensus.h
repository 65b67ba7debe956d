#pragma once

#include <span>
#include <vector>

#include "linalg/bipartite_graph.h"
#include "problems/network/leaf_fit.h"

namespace linf {

/// With the hubs of x held still, moves each leaf to where the most of its edges fit the goal, as
/// far as a greedy search finds. Returns the edges that fit, ascending.
std::vector<int> place_by_consensus(const BipartiteGraph& graph, const Groups& by_leaf,
                                    const LeafGoal& goal, std::span<double> x);

}  // namespace linf
