// The sparsity structure of the Schur complement, which is analysed once.
#pragma once

#include <span>
#include <vector>

#include "linalg/bipartite_graph.h"
#include "linalg/tile_pattern.h"

namespace linf {

/// Hubs are numbered here by their place in the elimination order.
///
/// A hub of 3 m columns, such as a camera of 6 or 9 parameters, is split into m hubs of three at
/// consecutive places: part p of hub h is hub m h + p, and that of edge k is edge m k + p.
struct SchurStructure {
  /// If the deadline expires, some neighbours may be missing: such a structure must only be
  /// factored under the same deadline, which then fails.
  explicit SchurStructure(const EdgeEnds& ends, Deadline& deadline = Deadline::never(),
                          std::size_t hub_columns = 3);

  /// One edge of a hub. Indices are into by_leaf.items().
  struct Incidence {
    int own;
    int begin;  ///< The edges of the same leaf whose hubs come no later.
    int end;
  };

  /// The length of a vector with three entries for each place, padded to whole tiles.
  [[nodiscard]] std::size_t padded_size() const { return kTileSize * pattern.rows_below.size(); }

  /// By ascending leaf.
  [[nodiscard]] std::span<const Incidence> incidences_at(std::size_t place) const {
    return {incidences.data() + incidence_starts[place],
            incidences.data() + incidence_starts[place + 1]};
  }

  std::size_t parts_per_hub;
  /// Each leaf's edges, by the place of their hubs.
  Groups by_leaf;
  /// The hubs that share a leaf with each hub; in the graph's own numbering.
  Adjacency neighbours;
  std::vector<int> place_of_hub;
  std::vector<int> hub_at_place;
  TilePattern pattern;
  /// The place of the hub of each of by_leaf.items().
  LargeVector<int> place_of_item;
  LargeVector<Incidence> incidences;
  std::vector<int> incidence_starts;
  /// Hubs pinned by a large diagonal term, which fixes the gauge's translation: the last of each
  /// connected part. There are none where hubs are split, since their gauge is not just a
  /// translation.
  std::vector<bool> pinned;
};

}  // namespace linf
