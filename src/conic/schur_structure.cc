#include "conic/schur_structure.h"

#include <algorithm>

#include "base/disjoint_sets.h"

namespace linf::conic {
namespace {

Adjacency hub_neighbours(const BipartiteGraph& graph, const Groups& by_leaf, const Groups& by_hub) {
  std::vector<int> hub_of_item(graph.edges.size());
  std::ranges::transform(by_leaf.items(), hub_of_item.begin(),
                         [&](int k) { return graph.edges[k].hub; });
  Adjacency neighbours(graph.hubs);
  std::vector<int> seen_by(graph.hubs, -1);
  for (int hub = 0; hub < static_cast<int>(graph.hubs); ++hub) {
    std::vector<int>& found = neighbours[hub];
    found.push_back(hub);
    seen_by[hub] = hub;
    for (const int k : by_hub[hub]) {
      if (found.size() == graph.hubs) break;
      const int leaf = graph.edges[k].leaf;
      for (int item = by_leaf.offset(leaf); item < by_leaf.offset(leaf + 1); ++item) {
        const int other = hub_of_item[item];
        if (seen_by[other] != hub) found.push_back(other);
        seen_by[other] = hub;
      }
    }
  }
  return neighbours;
}

}  // namespace

SchurStructure::SchurStructure(const BipartiteGraph& graph)
    : by_leaf(edges_by_leaf(graph)),
      hub_at_place(graph.hubs),
      place_of_item(graph.edges.size()),
      incidences(graph.hubs),
      pinned(graph.hubs) {
  const Groups by_hub = edges_by_hub(graph);
  neighbours = hub_neighbours(graph, by_leaf, by_hub);
  place_of_hub = fill_reducing_order(neighbours);
  for (std::size_t hub = 0; hub < graph.hubs; ++hub) {
    hub_at_place[place_of_hub[hub]] = static_cast<int>(hub);
  }

  // Dealing the edges out hub by hub sorts every leaf's edges at once.
  std::vector<int> dealt(graph.leaves, 0);
  DisjointSets parts(graph.hubs);
  for (int place = 0; place < static_cast<int>(graph.hubs); ++place) {
    const std::span<const int> edges = by_hub[hub_at_place[place]];
    incidences[place].reserve(edges.size());
    for (const int k : edges) {
      const int leaf = graph.edges[k].leaf;
      const int begin = by_leaf.offset(leaf);
      place_of_item[begin + dealt[leaf]] = place;
      incidences[place].push_back({begin + dealt[leaf], begin, 0});
      by_leaf[leaf][dealt[leaf]++] = k;
      parts.join(place, place_of_item[begin]);
    }
    for (std::size_t i = 0; i < edges.size(); ++i) {
      incidences[place][i].end = incidences[place][i].begin + dealt[graph.edges[edges[i]].leaf];
    }
  }

  std::vector<bool> part_is_pinned(graph.hubs);
  for (int place = static_cast<int>(graph.hubs) - 1; place >= 0; --place) {
    pinned[place] = !part_is_pinned[parts.find(place)];
    part_is_pinned[parts.find(place)] = true;
  }
}

}  // namespace linf::conic
