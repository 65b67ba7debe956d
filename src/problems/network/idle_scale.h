// Constraints fix the scale of a network only if they forbid it to collapse. If some point with
// s = 1 meets them all while no edge has any length, a multiple of that point can be added to any
// other without changing an error. Then any s will do, and a box limit that is slack at the
// collapsed point can never bind: the scene need only be drawn small enough.
//
// An interior-point iteration would follow that direction for ever, and a proof could not afford
// the smallest multiplier on such a limit.
#pragma once

#include <vector>

#include "conic/node_constraints.h"
#include "linalg/bipartite_graph.h"

namespace linf {

/// Sets NodeConstraints::scale_is_idle. If it is, drops the limits that cannot bind and returns the
/// collapsed point; if not, returns nothing.
[[nodiscard]] std::vector<double> release_idle_scale(const BipartiteGraph& graph,
                                                     NodeConstraints& constraints);

}  // namespace linf
