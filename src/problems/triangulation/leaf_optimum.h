// Every leaf to its own minimax optimum with the hubs held still, and a proof for each.
#pragma once

#include <array>
#include <span>

#include "linalg/bipartite_graph.h"
#include "linf/options.h"

namespace linf {

/// Three numbers per hub in each list.
struct FixedHubs {
  std::span<const double> positions;
  /// How far the stored numbers may be from the exact ones, for which the bounds hold:
  /// 0. An entry e of an edge's residual rows is off by at most 64 epsilon (|e| + this).
  /// 1. This is at least the 1-norm of a depth row, whose entries are off by 64 epsilon times it.
  /// 2. The hub's position is off by at most this, in the 1-norm.
  std::span<const double> rounding_limits;
};

struct LeafOptimum {
  /// The best place found. It is not finite if the iteration could not start.
  std::array<double, 3> position{};
  /// No place at a positive depth on every edge has a smaller largest error.
  double lower_bound = 0;
  int newton_steps = 0;
};

/// Works on the calling thread, with the norm, tolerance and polish of the options. `optima` is
/// indexed by leaf. A bracket may be left open: the caller measures each position and decides.
void optimise_leaves(const Slices& slices, const FixedHubs& hubs, const Options& options,
                     std::span<LeafOptimum> optima);

}  // namespace linf
