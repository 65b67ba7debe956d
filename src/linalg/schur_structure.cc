#include "linalg/schur_structure.h"

#include <algorithm>
#include <tuple>

#include "base/disjoint_sets.h"
#include "base/parallel.h"

namespace linf {
namespace {

Adjacency hub_neighbours(const BipartiteGraph& graph, const EdgeEnds& ends, const Groups& by_leaf,
                         const Groups& by_hub, Deadline& deadline) {
  Adjacency neighbours(graph.hubs);
  const auto find_neighbours = [&](std::size_t begin, std::size_t end) {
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
      const bool is_late = deadline.poll();
      for (const int k : by_hub[hub]) {
        if (count == graph.hubs || is_late) break;
        for (const int sibling : by_leaf[ends.leaf[k]]) meet(ends.hub[sibling]);
      }
      neighbours[hub].assign(found.data(), found.data() + count);
    }
  };
  // Each piece clears arrays as long as the hubs, so their number is limited.
  constexpr std::size_t kMostPieces = 64;
  parallel_ranges(graph.hubs, std::max(grain_for(graph.hubs, graph), graph.hubs / kMostPieces),
                  find_neighbours);
  return neighbours;
}

/// Each index i becomes parts * i, parts * i + 1, ...
template <typename Indices>
Indices split_indices(const Indices& indices, std::size_t parts) {
  Indices split(parts * indices.size());
  for (std::size_t i = 0; i < split.size(); ++i) {
    split[i] = static_cast<int>(parts * indices[i / parts] + i % parts);
  }
  return split;
}

void split_hubs(SchurStructure& structure, EdgeEnds& ends) {
  const std::size_t parts = structure.parts_per_hub;
  ends.hub = split_indices(ends.hub, parts);
  ends.leaf = split_indices(ends.leaf, parts);
  for (int& leaf : ends.leaf) leaf /= static_cast<int>(parts);
  Adjacency neighbours;
  for (const std::vector<int>& of_hub : structure.neighbours) {
    neighbours.insert(neighbours.end(), parts, split_indices(of_hub, parts));
  }
  structure.neighbours = std::move(neighbours);
  structure.place_of_hub = split_indices(structure.place_of_hub, parts);
  structure.pattern = TilePattern(structure.neighbours, structure.place_of_hub);
}

std::vector<bool> last_of_each_part(const SchurStructure& structure) {
  const std::size_t hubs = structure.hub_at_place.size();
  DisjointSets parts(hubs);
  for (std::size_t leaf = 0; leaf < structure.by_leaf.size() && parts.sets() > 1; ++leaf) {
    for (int item = structure.by_leaf.offset(leaf) + 1; item < structure.by_leaf.offset(leaf + 1);
         ++item) {
      parts.join(structure.place_of_item[item - 1], structure.place_of_item[item]);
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

SchurStructure::SchurStructure(const BipartiteGraph& graph, Deadline& deadline,
                               std::size_t hub_columns)
    : parts_per_hub(hub_columns / 3),
      hub_at_place(parts_per_hub * graph.hubs),
      place_of_item(parts_per_hub * graph.edges.size()),
      incidences(hub_at_place.size()) {
  const std::size_t hubs = hub_at_place.size();
  EdgeEnds ends(graph);
  Groups by_hub;
  const auto group_edges = [&](std::size_t hub_count) {
    side_by_side(
        ends.hub.size(), [&] { by_leaf = Groups(graph.leaves, ends.leaf); },
        [&] { by_hub = Groups(hub_count, ends.hub); });
  };
  group_edges(graph.hubs);
  neighbours = hub_neighbours(graph, ends, by_leaf, by_hub, deadline);
  std::tie(place_of_hub, pattern) = fill_reducing_order(neighbours, deadline);
  if (parts_per_hub > 1) {
    split_hubs(*this, ends);
    group_edges(hubs);
  }
  for (std::size_t hub = 0; hub < hubs; ++hub)
    hub_at_place[place_of_hub[hub]] = static_cast<int>(hub);

  LargeVector<Incidence> of_edge(ends.hub.size());
  const auto place_of = [&](int k) { return place_of_hub[ends.hub[k]]; };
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
        for (std::size_t place = 0; place < hubs; ++place) {
          const std::span<const int> edges = by_hub[hub_at_place[place]];
          incidences[place].reserve(edges.size());
          for (const int k : edges) incidences[place].push_back(of_edge[k]);
        }
      },
      [&] { pinned = parts_per_hub == 1 ? last_of_each_part(*this) : std::vector<bool>(hubs); });
}

}  // namespace linf
