#pragma once

#include <array>
#include <memory>
#include <vector>

#include "conic/newton_system.h"
#include "linalg/bipartite_graph.h"

namespace linf {

/// A block  rows (x_to - x_from)  between two hubs, which may be one and the same.
struct HubLink {
  int from = 0;
  int to = 0;
  std::array<double, 9> rows;
};

struct HubLinks {
  std::vector<HubLink> ratios;
  std::vector<HubLink> constraints;
  /// The hub that stays where it is in its part, or -1 for any. One that the blocks hardly hold is
  /// a poor choice.
  int anchor = -1;
};

/// The Newton system of a bipartite graph; ratio k is edge k. Every leaf must have an edge. One hub
/// of each connected part stays where it is, which fixes the gauge.
std::unique_ptr<NewtonSystem> make_bipartite_system(const BipartiteGraph& graph,
                                                    Deadline& deadline = Deadline::never());

/// The same with links, whose ratios follow the edges. Each constraint link is three rows.
std::unique_ptr<NewtonSystem> make_bipartite_system(BipartiteGraph graph, const HubLinks& links,
                                                    Deadline& deadline);

}  // namespace linf
