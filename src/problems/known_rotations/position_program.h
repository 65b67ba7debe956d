#pragma once

#include <Eigen/Core>
#include <optional>
#include <vector>

#include "fractional/search.h"
#include "linf/options.h"
#include "linf/summary.h"
#include "problems/known_rotations/position_graph.h"
#include "proof/program_rows.h"

namespace linf {

/// Three variables per node, then the scale if any edge has an offset or there are limits.
[[nodiscard]] ProgramRows position_rows(const PositionGraph& graph, const Options& options);

struct PositionSolution : Summary {
  /// x / s for each node, in the offsets' unit. Unset if no feasible point was found.
  std::optional<std::vector<Eigen::Vector3d>> positions;
  /// Of the kept edges, in the same unit.
  double nearest_depth = 1;
  /// The proof of lower_bound, by graph_bound.
  std::vector<Force> forces;
  std::vector<Multiplier> multipliers;

  [[nodiscard]] static Eigen::Vector3d of(const std::vector<Eigen::Vector3d>& nodes, int node) {
    return node == PositionGraph::kGround ? Eigen::Vector3d::Zero() : nodes[node];
  }
};

[[nodiscard]] PositionSolution solve_positions(PositionGraph graph, const Options& options,
                                               Deadline& deadline,
                                               const BracketObserver& observer = {});

}  // namespace linf
