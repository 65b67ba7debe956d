#pragma once

#include <vector>

#include "conic/node_constraints.h"
#include "linalg/bipartite_graph.h"

namespace linf {

/// Sets NodeConstraints::landmarks: the points with such long tracks that they are better not
/// eliminated.
void choose_landmarks(const BipartiteGraph& graph, NodeConstraints& constraints);

}  // namespace linf
