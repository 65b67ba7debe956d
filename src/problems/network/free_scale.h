// Detects constraints that leave the scale of a network free. They fix it only if they forbid the
// network to collapse, with every edge of zero length. If a collapsed solution with s = 1 meets
// them all, a multiple of it can be added to any other solution without changing an error. Then any
// s will do. A box limit that is inactive at the collapsed solution can never become active either,
// since the scene can be made small enough.
//
// This must be found beforehand. An interior-point iteration would follow that direction without
// end, and even the smallest multiplier on such a limit would spoil a proof.
#pragma once

#include <vector>

#include "conic/node_constraints.h"
#include "linalg/bipartite_graph.h"

namespace linf {

/// Sets NodeConstraints::scale_is_free. If it is, drops the limits that cannot bind and returns the
/// collapsed point; if not, returns nothing.
[[nodiscard]] std::vector<double> release_free_scale(const BipartiteGraph& graph,
                                                     NodeConstraints& constraints);

}  // namespace linf
