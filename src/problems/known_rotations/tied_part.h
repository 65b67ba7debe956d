#pragma once

#include <vector>

#include "base/normalisation.h"
#include "problems/known_rotations/position_graph.h"
#include "problems/known_rotations/ties.h"

namespace linf {

/// Observations that hang together through cameras, points and rigs. Each list ascends.
struct TiedPart {
  std::vector<int> observations;
  /// The cameras and points of those observations.
  std::vector<int> items;
  /// The roots of the items that are not grounded. Each is a node of the part's graph.
  std::vector<int> free_roots;
  /// The boxes on those roots and their rigs.
  std::vector<int> boxes;
};

/// In the order of their first observations.
[[nodiscard]] std::vector<TiedPart> tied_parts(const Ties& ties);

/// Where a value is in an ascending list; -1 if it is not.
[[nodiscard]] int place_in(const std::vector<int>& ascending, int value);

/// A part as a position graph, relative to a local origin so that large coordinates lose no digits.
/// Edge k is the part's observation k. Limit 6 b + 2 j is the lower end of its box b along axis j,
/// and the next limit is the upper end.
struct PartGraph {
  static constexpr int kLimitsPerBox = 6;

  PartGraph(const Ties& ties, const TiedPart& part);

  /// Of the grounded positions and the middles of the boxes; failing those, of the rig offsets.
  Normalisation frame;
  /// Whether the known distances set the scale of the part.
  bool has_known_distance = false;
  PositionGraph graph;
};

}  // namespace linf
