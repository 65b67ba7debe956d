#pragma once

#include <span>
#include <vector>

#include "conic/bipartite_graph.h"
#include "conic/leaf_fit.h"

namespace linf::fractional {

/// With the hubs of x held still, moves each leaf to where the most of its edges fit the goal, as
/// far as a greedy search finds. Returns the edges that fit, ascending.
std::vector<int> place_by_consensus(const conic::BipartiteGraph& graph,
                                    const conic::Groups& by_leaf, const conic::LeafGoal& goal,
                                    std::span<double> x);

}  // namespace linf::fractional
