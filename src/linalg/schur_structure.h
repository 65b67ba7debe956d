// What eliminating the leaves of a bipartite graph does to its hubs, worked out once.
#pragma once

#include <vector>

#include "linalg/bipartite_graph.h"
#include "linalg/tile_pattern.h"

namespace linf {

/// Hubs are numbered here by their place in the elimination order.
struct SchurStructure {
  explicit SchurStructure(const BipartiteGraph& graph);

  /// One edge of a hub. Indices are into by_leaf.items().
  struct Incidence {
    int own;
    int begin;  ///< The edges of the same leaf whose hubs come no later.
    int end;
  };

  /// Each leaf's edges, by the place of their hubs.
  Groups by_leaf;
  /// The hubs that share a leaf with each hub; in the graph's own numbering.
  Adjacency neighbours;
  std::vector<int> place_of_hub;
  std::vector<int> hub_at_place;
  TilePattern pattern;
  /// The place of the hub of each of by_leaf.items().
  LargeVector<int> place_of_item;
  std::vector<std::vector<Incidence>> incidences;
  /// The last hub of each connected part.
  std::vector<bool> pinned;
};

}  // namespace linf
