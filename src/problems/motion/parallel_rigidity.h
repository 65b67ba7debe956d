#pragma once

#include <Eigen/Core>
#include <vector>

#include "problems/known_rotations/position_graph.h"

namespace linf {

/// How firmly the directions of its edges hold a connected graph at these positions: the least RMS
/// turn of the edges, in radians, per unit of relative change in them, over all motions but shift
/// and scale. It is 0 for a chain, or for nodes on one line. The graph needs a ground and no
/// offsets.
[[nodiscard]] double stiffness(PositionGraph graph, const std::vector<Eigen::Vector3d>& positions);

}  // namespace linf
