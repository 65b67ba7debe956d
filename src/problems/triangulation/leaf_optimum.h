// Minimax triangulation of each leaf against fixed hubs, with a proved lower bound for each.
#pragma once

#include <array>
#include <span>

#include "linalg/bipartite_graph.h"
#include "linf/options.h"
#include "proof/fixed_cameras.h"

namespace linf {

struct LeafOptimum {
  /// The best place found. It is not finite if the iteration could not start.
  std::array<double, 3> position{};
  /// No place at a positive depth on every edge has a smaller largest error.
  double lower_bound = 0;
  int newton_steps = 0;
};

/// Works on the calling thread, with the norm, tolerance and polish of the options. `optima` is
/// indexed by leaf. A bracket may be left open: the caller measures each position and decides.
void optimise_leaves(const Slices& slices, const FixedCameras& hubs, const Options& options,
                     std::span<LeafOptimum> optima);

}  // namespace linf
