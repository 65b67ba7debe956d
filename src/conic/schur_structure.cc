#include "conic/schur_structure.h"

#include <algorithm>
#include <tuple>

#include "base/disjoint_sets.h"
#include "base/parallel.h"

namespace linf::conic {
namespace {

constexpr std::size_t kEdgesPerPiece = 1024;

/// How many of `count` nodes have about a piece's worth of the edges.
std::size_t grain_for(std::size_t count, const BipartiteGraph& graph) {
  return 1 + count * kEdgesPerPiece / (graph.edges.size() + 1);
}

Adjacency hub_neighbours(const BipartiteGraph& graph, const Groups& by_leaf, const Groups& by_hub) {
  const LargeVector<int> hub_of = ends_of(graph, &Edge::hub);
  Adjacency neighbours(graph.hubs);
  parallel_ranges(graph.hubs, grain_for(graph.hubs, graph),
                  [&](std::size_t begin, std::size_t end) {
                    std::vector<int> seen_by(graph.hubs, -1);
                    std::vector<int> found(graph.hubs + 1);
                    for (int hub = static_cast<int>(begin); hub < static_cast<int>(end); ++hub) {
                      std::size_t count = 0;
                      const auto meet = [&](int other) {
                        found[count] = other;
                        count += seen_by[other] != hub ? 1 : 0;
                        seen_by[other] = hub;
                      };
                      meet(hub);
                      for (const int k : by_hub[hub]) {
                        if (count == graph.hubs) break;
                        for (const int sibling : by_leaf[graph.edges[k].leaf])
                          meet(hub_of[sibling]);
                      }
                      neighbours[hub].assign(found.data(), found.data() + count);
                    }
                  });
  return neighbours;
}

std::vector<bool> last_of_each_part(const SchurStructure& structure) {
  const std::size_t hubs = structure.hub_at_place.size();
  DisjointSets parts(hubs);
  std::size_t count = hubs;
  for (std::size_t leaf = 0; leaf < structure.by_leaf.size() && count > 1; ++leaf) {
    for (int item = structure.by_leaf.offset(leaf) + 1; item < structure.by_leaf.offset(leaf + 1);
         ++item) {
      count -= parts.join(structure.place_of_item[item - 1], structure.place_of_item[item]) ? 1 : 0;
    }
  }
  std::vector<bool> is_last(hubs);
  std::vector<bool> part_has_one(hubs);
  for (int place = static_cast<int>(hubs) - 1; place >= 0; --place) {
    is_last[place] = !part_has_one[parts.find(place)];
    part_has_one[parts.find(place)] = true;
  }
  return is_last;
}

}  // namespace

SchurStructure::SchurStructure(const BipartiteGraph& graph)
    : hub_at_place(graph.hubs), place_of_item(graph.edges.size()), incidences(graph.hubs) {
  Groups by_hub;
  side_by_side(
      graph.edges.size(), [&] { by_leaf = edges_by_leaf(graph); },
      [&] { by_hub = edges_by_hub(graph); });
  neighbours = hub_neighbours(graph, by_leaf, by_hub);
  std::tie(place_of_hub, pattern) = fill_reducing_order(neighbours);
  for (std::size_t hub = 0; hub < graph.hubs; ++hub) {
    hub_at_place[place_of_hub[hub]] = static_cast<int>(hub);
  }

  LargeVector<Incidence> of_edge(graph.edges.size());
  const auto place_of = [&](int k) { return place_of_hub[graph.edges[k].hub]; };
  const auto order_edges = [&](std::size_t leaf) {
    const std::span<int> edges = by_leaf[leaf];
    std::ranges::sort(edges, {}, [&](int k) { return std::pair(place_of(k), k); });
    const int begin = by_leaf.offset(leaf);
    const int end = by_leaf.offset(leaf + 1);
    for (int item = end - 1, run_end = end; item >= begin; --item) {
      place_of_item[item] = place_of(edges[item - begin]);
      if (place_of_item[item] != place_of_item[run_end - 1]) run_end = item + 1;
      of_edge[edges[item - begin]] = {item, begin, run_end};
    }
  };
  parallel_ranges(graph.leaves, grain_for(graph.leaves, graph),
                  [&](std::size_t begin, std::size_t end) {
                    for (std::size_t leaf = begin; leaf < end; ++leaf) order_edges(leaf);
                  });
  side_by_side(
      graph.edges.size(),
      [&] {
        for (std::size_t place = 0; place < graph.hubs; ++place) {
          const std::span<const int> edges = by_hub[hub_at_place[place]];
          incidences[place].reserve(edges.size());
          for (const int k : edges) incidences[place].push_back(of_edge[k]);
        }
      },
      [&] { pinned = last_of_each_part(*this); });
}

}  // namespace linf::conic
