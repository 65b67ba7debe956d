#pragma once

#include <memory>
#include <vector>

#include "conic/newton_system.h"
#include "conic/node_constraints.h"
#include "linalg/bipartite_graph.h"

namespace linf {

/// normal . (x_node - x_ground) + s constant >= 0. The node is a hub or a landmark, and not tied.
struct HalfSpace {
  int node = 0;
  Eigen::Vector3d normal = Eigen::Vector3d::Zero();
  double constant = 0;
};

/// What a program with a linear objective adds to its graph's constraints.
struct HalfSpaces {
  /// The i-th is constraint row 6 boxes + 3 i, as it stands.
  std::vector<HalfSpace> rows;
  /// See HubLinks::anchor.
  int anchor = -1;
};

/// The Newton system of a bipartite graph under constraints; ratio k is edge k. Its steps keep the
/// ties. Constraint row 6 b + j is the lower end of box b along axis j, and row 6 b + 3 + j the
/// upper end; a scale that is not free has one more. All are multiplied by `row_scale`.
std::unique_ptr<NewtonSystem> make_constrained_system(const BipartiteGraph& graph,
                                                      const NodeConstraints& constraints,
                                                      double row_scale, Deadline& deadline,
                                                      const HalfSpaces& half_spaces = {});

}  // namespace linf
