// Connected components.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "base/disjoint_sets.h"
#include "base/groups.h"

namespace linf {

/// The edges of a bipartite graph, grouped by connected part in the order of their first edges.
/// ends(k) gives edge k's node on the left and on the right. `left` may have joined some already.
template <typename Ends>
[[nodiscard]] Groups edges_by_component(DisjointSets left, std::size_t right_nodes,
                                        std::size_t edges, const Ends& ends) {
  // Each node on the right joins its neighbours to the first of them.
  std::vector<int> first_neighbour(right_nodes, -1);
  for (std::size_t k = 0; k < edges && left.sets() > 1; ++k) {
    const auto [from, to] = ends(k);
    int& first = first_neighbour[to];
    if (first < 0) first = from;
    left.join(first, from);
  }
  std::vector<int> part_of_set(left.size(), -1);
  const auto part_of = [&](std::size_t k) -> int& { return part_of_set[left.find(ends(k).first)]; };
  std::size_t parts = 0;
  for (std::size_t k = 0; k < edges && parts < left.sets(); ++k) {
    if (part_of(k) < 0) part_of(k) = static_cast<int>(parts++);
  }
  return {parts, edges, part_of};
}

}  // namespace linf
