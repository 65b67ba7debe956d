// Positions measured against each other. The unknowns are a position x for each node and, where
// some positions or offsets are known, the scale s at which those are drawn so that the depths lie
// in [1, D]. Each edge is one ratio:
//
//   (residual times depth, depth) = rows (x_to - x_from + s offset).
#pragma once

#include <array>
#include <span>
#include <vector>

#include "base/interval.h"
#include "linf/certificate.h"
#include "linf/options.h"

namespace linf {

struct PositionGraph {
  /// The node that stays at the origin.
  static constexpr int kGround = -1;
  /// s lies in (0, kMaxScale]: no depth is less than a millionth of the offsets' unit.
  static constexpr double kMaxScale = 1e6;

  struct Edge {
    int from = kGround;
    int to = kGround;
    std::array<Interval, 9> rows;
    IntervalVector offset;
  };
  /// sign (x_node[axis] - s value) >= 0.
  struct Limit {
    int node = 0;
    int axis = 0;
    double sign = 1;
    Interval value;
  };

  int nodes = 0;
  std::vector<Edge> edges;
  std::vector<Limit> limits;
};

/// The lower bound that follows from forces on the edges and multipliers of the limits, whatever
/// they are. Uses no solver. The indices must be valid.
[[nodiscard]] double graph_bound(const PositionGraph& graph, std::span<const Force> forces,
                                 std::span<const Multiplier> multipliers, Norm norm,
                                 double max_depth_ratio);

}  // namespace linf
