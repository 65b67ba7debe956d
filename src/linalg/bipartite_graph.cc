#include "linalg/bipartite_graph.h"

#include <algorithm>

#include "base/os/memory.h"
#include "base/parallel.h"

namespace linf {

/// Enough work to be worth handing to a thread.
constexpr std::size_t kEdgesPerPiece = 1024;

EdgeEnds::EdgeEnds(const BipartiteGraph& graph)
    : EdgeEnds(graph.hubs, graph.leaves, graph.edges.size()) {
  parallel_ranges(hub.size(), 2 * kEdgesPerPiece, [&](std::size_t first, std::size_t last) {
    for (std::size_t k = first; k < last; ++k) {
      hub[k] = graph.edges[k].hub;
      leaf[k] = graph.edges[k].leaf;
    }
  });
}

Groups edges_by_leaf(const BipartiteGraph& graph) { return {graph.leaves, EdgeEnds(graph).leaf}; }

std::size_t grain_for(std::size_t count, std::size_t edges) {
  return 1 + count * kEdgesPerPiece / (edges + 1);
}

Slices::Slices(const BipartiteGraph& graph, const Groups& by_leaf, std::span<const int> leaves)
    : first_pack(packs_for(leaves.size()) + 1, 0),
      leaf(size() * kPackSize, -1),
      degree(leaf.size(), 0) {
  std::size_t longest = 0;
  for (const int index : leaves) longest = std::max(longest, by_leaf[index].size());
  const Groups longest_first(longest + 1, leaves.size(),
                             [&](std::size_t i) { return longest - by_leaf[leaves[i]].size(); });
  for (std::size_t i = 0; i < leaves.size(); ++i) {
    leaf[i] = leaves[longest_first.items()[i]];
    degree[i] = static_cast<int>(by_leaf[leaf[i]].size());
  }
  for (std::size_t slice = 0; slice < size(); ++slice) {
    first_pack[slice + 1] = first_pack[slice] + degree[slice * kPackSize];
  }
  hub_offset.resize(packs() * kPackSize);
  rows.resize(packs());
  const std::size_t slices_each = grain_for(size(), graph.edges.size());
  parallel_ranges(leaves.size(), slices_each * kPackSize, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      std::size_t slot = first_pack[i / kPackSize] * kPackSize + i % kPackSize;
      for (const int k : by_leaf[leaf[i]]) {
        const Edge& edge = graph.edges[k];
        hub_offset[slot] = 3 * edge.hub;
        for (std::size_t c = 0; c < 9; ++c) rows(slot, c) = edge.rows[c];
        slot += kPackSize;
      }
    }
  });
}

std::vector<std::size_t> Slices::chunks(std::size_t packs_each) const {
  const std::size_t count = chunk_count(packs(), packs_each);
  std::vector<std::size_t> starts{0};
  for (std::size_t slice = 1; slice < size(); ++slice) {
    if (first_pack[slice] * count >= starts.size() * packs()) starts.push_back(slice);
  }
  starts.push_back(size());
  return starts;
}

}  // namespace linf
