// The extreme points of the set in which a leaf fits its fixed hubs.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "linalg/bipartite_graph.h"
#include "linf/options.h"

namespace linf {

/// The half-space  u r_0 + v r_1 <= noise z  of one of a leaf's edges; (u, v) has a dual norm of 1.
struct Face {
  /// Counted within the leaf. It is -1 for the horizon.
  int edge = -1;
  double u = 0;
  double v = 0;
};

/// Three faces that keep a leaf from going further one way than where they meet.
struct Corner {
  bool is_found = false;
  std::array<Face, 3> faces;
  /// The leaf fits this far from the origin along that way, which is nearly at the corner.
  double sure_gain = 0;
};

/// In the order of a box's ends.
using LeafCorners = std::array<Corner, 6>;

/// Indexed by leaf, all of which must be in the slices. Each must fit at the origin with room to
/// spare, or no corner of it is found. `hubs` has three coordinates for each.
[[nodiscard]] std::vector<LeafCorners> find_corners(const Slices& slices,
                                                    std::span<const double> hubs, Norm norm,
                                                    double noise);

}  // namespace linf
