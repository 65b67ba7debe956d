// Positions measured against each other. The unknowns are a position x for each node and a scale s
// > 0, which multiplies all known offsets so that the depths lie in [1, D].
#pragma once

#include <array>
#include <vector>

#include "base/interval.h"
#include "linf/certificate.h"
#include "linf/options.h"

namespace linf {

/// The node that stays at the origin.
inline constexpr int kGround = -1;

/// A ratio  (residual times depth, depth) = rows (x_to - x_from + s offset),  and its dual.
struct LoadedEdge {
  int from = kGround;
  int to = kGround;
  std::array<Interval, 9> rows;
  IntervalVector offset;
  Force force;
};

/// The constraint  sign (x_node[axis] - s value) >= 0,  and its dual.
struct LoadedLimit {
  int node = 0;
  int axis = 0;
  double sign = 1;
  Interval value;
  double multiplier = 0;
};

/// An outside force, which does the work  force . (x_node + s offset).
struct NodeLoad {
  int node = kGround;
  IntervalVector force;
  IntervalVector offset;
};

struct LoadedGraph {
  std::vector<LoadedEdge> edges;
  std::vector<LoadedLimit> limits;
  /// The node that takes the rounding error if no edge reaches the ground. By default, that of the
  /// first edge.
  int root = kGround;
};

/// A number that the largest ratio cannot go below, wherever the nodes are and whatever the scale,
/// while the limits hold and the depths lie in [1, max_depth_ratio]. It holds for any duals, and is
/// best when they are near equilibrium and the edges are listed strongest first. Linear time.
/// `claim` is work_bound's.
[[nodiscard]] double force_bound(LoadedGraph graph, Norm norm, double max_depth_ratio,
                                 double claim = 0);

/// Encloses a number that the loads' work cannot exceed at s = 1, while the limits hold and every
/// ratio is at most `noise`, at any depth. It is not finite if the duals prove no such number. They
/// must nearly balance the loads, and the edges that come first must have some room in their cones.
[[nodiscard]] Interval load_bound(LoadedGraph graph, std::vector<NodeLoad> loads, Norm norm,
                                  double noise);

}  // namespace linf
