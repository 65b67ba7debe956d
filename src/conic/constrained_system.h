#pragma once

#include <memory>

#include "conic/newton_system.h"
#include "conic/node_constraints.h"
#include "linalg/bipartite_graph.h"

namespace linf {

/// The Newton system of a bipartite graph under constraints; ratio k is edge k. Its steps keep the
/// ties. Constraint row 6 b + j is the lower end of box b along axis j, and row 6 b + 3 + j the
/// upper end; a scale that is not idle has one more. All are multiplied by `row_scale`.
std::unique_ptr<NewtonSystem> make_constrained_system(const BipartiteGraph& graph,
                                                      const NodeConstraints& constraints,
                                                      double row_scale, Deadline& deadline);

}  // namespace linf
