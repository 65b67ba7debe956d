#pragma once

#include <span>

#include "linalg/bipartite_graph.h"
#include "linf/options.h"

namespace linf {

struct LeafGoal {
  Norm norm = Norm::l2;
  /// Fitting a leaf stops once its largest error is below this.
  double error = 0;
  double min_depth = 1;
  double max_depth = 1e6;
};

/// Places the leaves of `slices` against the fixed hubs (three coordinates each), and reports each
/// one's largest error: infinite if no place within the depth range was found. The last two
/// arguments are indexed by leaf; other leaves' entries are left alone.
void fit_leaves(const Slices& slices, std::span<const double> hubs, const LeafGoal& goal,
                std::span<double> leaves, std::span<double> errors);

}  // namespace linf
