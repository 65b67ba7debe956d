#include "linalg/schur_structure.h"

#include <hwy/cache_control.h>

#include <algorithm>
#include <tuple>

#include "base/disjoint_sets.h"
#include "base/indices.h"
#include "base/parallel.h"

namespace linf {
namespace {

Adjacency hub_neighbours(const EdgeEnds& ends, const Groups& by_leaf, const Groups& by_hub,
                         Deadline& deadline) {
  Adjacency neighbours(ends.hubs);
  const auto find_neighbours = [&](std::size_t begin, std::size_t end) {
    std::vector<int> seen_by(ends.hubs, -1);
    std::vector<int> found(ends.hubs + 1);
    for (int hub = static_cast<int>(begin); hub < static_cast<int>(end); ++hub) {
      std::size_t count = 0;
      const auto meet = [&](int other) {
        found[count] = other;
        count += seen_by[other] != hub ? 1 : 0;
        seen_by[other] = hub;
      };
      meet(hub);
      const bool is_late = deadline.poll();
      const std::span<const int> edges = by_hub[hub];
      for (std::size_t turn = 0; turn < edges.size() && count < ends.hubs && !is_late; ++turn) {
        // Prefetch, since a hub's leaves are scattered in memory.
        const auto ahead = [&](std::size_t by) {
          return edges[std::min(turn + by, edges.size() - 1)];
        };
        hwy::Prefetch(&ends.leaf[ahead(8)]);
        hwy::Prefetch(&ends.hub[ahead(8)]);
        hwy::Prefetch(by_leaf[ends.leaf[ahead(4)]].data());
        for (const int sibling : by_leaf[ends.leaf[edges[turn]]]) meet(ends.hub[sibling]);
      }
      neighbours[hub].assign(found.data(), found.data() + count);
    }
  };
  // Each piece clears arrays as long as the hubs, so their number is limited.
  constexpr std::size_t kMaxPieces = 64;
  parallel_ranges(ends.hubs,
                  std::max(grain_for(ends.hubs, ends.hub.size()), ends.hubs / kMaxPieces),
                  find_neighbours);
  return neighbours;
}

void split_hubs(SchurStructure& structure) {
  const std::size_t parts = structure.parts_per_hub;
  structure.by_leaf = structure.by_leaf.split(parts);
  Adjacency neighbours;
  for (const std::vector<int>& of_hub : structure.neighbours) {
    neighbours.insert(neighbours.end(), parts, split_indices(of_hub, parts));
  }
  structure.neighbours = std::move(neighbours);
  structure.place_of_hub = split_indices(structure.place_of_hub, parts);
  structure.pattern = TilePattern(structure.neighbours, structure.place_of_hub);
}

void order_by_place(SchurStructure& structure, const EdgeEnds& ends) {
  const auto parts = static_cast<int>(structure.parts_per_hub);
  const auto order_leaves = [&](std::size_t begin, std::size_t end) {
    std::vector<std::pair<int, int>> placed;
    for (std::size_t leaf = begin; leaf < end; ++leaf) {
      const std::span<int> edges = structure.by_leaf[leaf];
      placed.clear();
      for (std::size_t i = 0; i < edges.size(); i += parts) {
        const int first = structure.place_of_hub[parts * ends.hub[edges[i] / parts]];
        for (int part = 0; part < parts; ++part) placed.emplace_back(first + part, edges[i + part]);
      }
      std::ranges::sort(placed);
      int* const places = structure.place_of_item.data() + structure.by_leaf.offset(leaf);
      for (std::size_t i = 0; i < edges.size(); ++i) std::tie(places[i], edges[i]) = placed[i];
    }
  };
  parallel_ranges(ends.leaves, grain_for(ends.leaves, ends.hub.size()), order_leaves);
}

void list_incidences(SchurStructure& structure, const Groups& by_hub) {
  std::vector<int>& starts = structure.incidence_starts;
  starts = {0};
  for (const int hub : structure.hub_at_place)
    starts.push_back(starts.back() +
                     static_cast<int>(by_hub[hub / structure.parts_per_hub].size()));
  structure.incidences.resize(starts.back());
  std::vector<int> next = starts;
  const std::span<const int> places = structure.place_of_item;
  for (std::size_t leaf = 0; leaf < structure.by_leaf.size(); ++leaf) {
    const int begin = structure.by_leaf.offset(leaf);
    const int end = structure.by_leaf.offset(leaf + 1);
    for (int item = begin, run_end = begin; item < end; ++item) {
      while (run_end < end && places[run_end] == places[item]) ++run_end;
      structure.incidences[next[places[item]]++] = {item, begin, run_end};
    }
  }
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

SchurStructure::SchurStructure(const EdgeEnds& ends, Deadline& deadline, std::size_t hub_columns)
    : parts_per_hub(hub_columns / 3),
      hub_at_place(parts_per_hub * ends.hubs),
      place_of_item(parts_per_hub * ends.hub.size()) {
  const std::size_t hubs = hub_at_place.size();
  Groups by_hub;
  side_by_side(
      ends.hub.size(), [&] { by_leaf = Groups(ends.leaves, ends.leaf); },
      [&] { by_hub = Groups(ends.hubs, ends.hub); });
  neighbours = hub_neighbours(ends, by_leaf, by_hub, deadline);
  std::tie(place_of_hub, pattern) = fill_reducing_order(neighbours, deadline);
  if (parts_per_hub > 1) split_hubs(*this);
  for (std::size_t hub = 0; hub < hubs; ++hub)
    hub_at_place[place_of_hub[hub]] = static_cast<int>(hub);
  order_by_place(*this, ends);
  side_by_side(
      ends.hub.size(), [&] { list_incidences(*this, by_hub); },
      [&] { pinned = parts_per_hub == 1 ? last_of_each_part(*this) : std::vector<bool>(hubs); });
}

}  // namespace linf
