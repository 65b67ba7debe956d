#pragma once

#include <memory>

#include "conic/newton_system.h"
#include "linalg/bipartite_graph.h"

namespace linf {

/// The Newton system of a bipartite graph; ratio k is edge k. Every leaf must have an edge. One hub
/// of each connected part stays where it is, which fixes the gauge.
std::unique_ptr<NewtonSystem> make_bipartite_system(const BipartiteGraph& graph);

}  // namespace linf
