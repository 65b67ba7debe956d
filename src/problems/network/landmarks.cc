// Eliminating a leaf couples all its hubs, so the longest track sets the width of the factor. A
// leaf that is kept as a hub adds one to that width. So the n longest are kept, for the n at which
// n + (the longest track left) is least.
#include "problems/network/landmarks.h"

#include <algorithm>

namespace linf {

void choose_landmarks(const BipartiteGraph& graph, NodeConstraints& constraints) {
  // A factor this narrow costs less than the passes over the edges.
  constexpr int kNarrow = 64;
  // Track lengths only hint at the width, so the gain must be clear.
  constexpr int kMinGain = 3;
  if (graph.hubs <= kNarrow) return;
  std::vector<int> degree(graph.leaves);
  for (const Edge& edge : graph.edges) ++degree[edge.leaf];
  for (const Tie& tie : constraints.ties) {
    if (tie.node >= static_cast<int>(graph.hubs)) degree[tie.node - graph.hubs] = 0;
  }
  const int widest = std::min(std::ranges::max(degree), static_cast<int>(graph.hubs));
  if (widest <= kNarrow) return;
  std::vector<int> count(widest + 1);
  for (const int length : degree) ++count[std::min(length, widest)];

  int least_width = widest / kMinGain;
  int longest_left = widest;
  for (int length = widest, kept = 0; length >= 0 && kept < least_width; kept += count[length--]) {
    if (kept + length >= least_width) continue;
    least_width = kept + length;
    longest_left = length;
  }
  for (int leaf = 0; longest_left < widest && leaf < std::ssize(degree); ++leaf) {
    if (degree[leaf] > longest_left) constraints.landmarks.push_back(leaf);
  }
}

}  // namespace linf
