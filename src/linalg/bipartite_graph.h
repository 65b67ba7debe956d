// The graph of cameras and points. Each edge (an observation) joins a leaf to a hub, and has the
// block  y_k = A_k (x_leaf - x_hub).  Leaves are the nodes that the Schur complement eliminates,
// usually the points, and hubs are those that remain, usually the cameras. Nodes are 3-vectors, and
// x lists the hubs and then the leaves.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "base/groups.h"
#include "linalg/blocks.h"

namespace linf {

struct Edge {
  int hub = 0;
  int leaf = 0;
  std::array<double, 9> rows;  ///< A, by rows.
};

struct BipartiteGraph {
  std::size_t hubs = 0;
  std::size_t leaves = 0;
  LargeVector<Edge> edges;

  [[nodiscard]] std::size_t variables() const { return 3 * (hubs + leaves); }
};

/// The ends of every edge, without the rows that would slow a pass over them.
struct EdgeEnds {
  /// All at node 0, to be set.
  EdgeEnds(std::size_t hub_count, std::size_t leaf_count, std::size_t edges)
      : hubs(hub_count), leaves(leaf_count), hub(edges), leaf(edges) {}
  explicit EdgeEnds(const BipartiteGraph& graph);

  std::size_t hubs;
  std::size_t leaves;
  LargeVector<int> hub;
  LargeVector<int> leaf;
};

Groups edges_by_leaf(const BipartiteGraph& graph);

/// How many of `count` nodes, or of any other runs of edges, make a piece of work for a thread.
[[nodiscard]] std::size_t grain_for(std::size_t count, std::size_t edges);

/// Edges laid out for kernels that give each lane its own leaf. Leaves are sorted by degree and cut
/// into slices of eight; pack r of a slice holds the r-th edge of each of them. A sum over a leaf's
/// edges is then a plain sum of vectors. Padding has A = 0.
struct Slices {
  /// Lays out the given leaves. Each one's edges keep the order they have in `by_leaf`.
  Slices(const BipartiteGraph& graph, const Groups& by_leaf, std::span<const int> leaves);

  [[nodiscard]] std::size_t size() const { return first_pack.size() - 1; }
  [[nodiscard]] std::size_t packs() const { return first_pack.back(); }

  /// Runs of slices with about this many packs each, for threads: their starts, then the end.
  [[nodiscard]] std::vector<std::size_t> chunks(std::size_t packs_each) const;

  std::vector<std::size_t> first_pack;   ///< Of each slice, then the total.
  std::vector<int> leaf;                 ///< Eight per slice; -1 for padding.
  std::vector<int> degree;               ///< Likewise; 0 for padding.
  LargeVector<std::int32_t> hub_offset;  ///< Per slot: where its hub starts in x.
  Blocks<9> rows;
};

}  // namespace linf
