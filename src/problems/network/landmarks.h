#pragma once

#include <vector>

#include "conic/node_constraints.h"
#include "linalg/bipartite_graph.h"

namespace linf {

/// Sets NodeConstraints::landmarks.
void choose_landmarks(const BipartiteGraph& graph, NodeConstraints& constraints);

}  // namespace linf
