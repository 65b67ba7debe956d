// The proof of a lower bound. It uses nothing of the solver.
//
// Let (r_k, z_k) = A_k (x_to - x_from). If the forces f_k = A_k^T (p_k, q_k) cancel at every node,
// then wherever the nodes are,
//
//   0 = sum_k f_k . (x_to - x_from) = sum_k p_k . r_k + q_k z_k >= sum_k (q_k - e |p_k|) z_k,
//
// where e is the largest error ||r_k|| / z_k and |.| the dual norm. So e < L is impossible if
//
//   sum_k min over z in {1, D} of (q_k - L |p_k|) z  >=  0.
//
// Computed forces never cancel exactly. Each node's imbalance is therefore passed along a spanning
// tree, and added to the forces of the edges it crosses. The imbalances of a connected part sum to
// exactly zero, so nothing is left at the root. Intervals enclose these exactly balanced forces.
#include "proof/force_bound.h"

#include <unordered_map>
#include <vector>

#include "base/disjoint_sets.h"
#include "proof/work_bound.h"

namespace linf {
namespace {

using Vector = std::array<Interval, 3>;

struct Node {
  Vector imbalance;
  int tree_degree = 0;
  /// The XOR of the tree edges still attached: with one left, that edge.
  std::size_t tree_edges = 0;
};

/// The (p, q) of each edge, once in exact equilibrium.
std::vector<Vector> balance(std::span<const LoadedEdge> edges) {
  std::unordered_map<int, int> numbering;
  std::vector<std::array<int, 2>> ends;
  for (const LoadedEdge& edge : edges) {
    const auto number = [&](int node) {
      return numbering.try_emplace(node, static_cast<int>(numbering.size())).first->second;
    };
    ends.push_back({number(edge.from), number(edge.to)});
  }

  std::vector<Node> nodes(numbering.size());
  std::vector<Vector> duals(edges.size());
  DisjointSets joined(nodes.size());
  for (std::size_t k = 0; k < edges.size(); ++k) {
    const auto& [from, to, a, force] = edges[k];
    duals[k] = {force.p.x(), force.p.y(), force.q};
    for (int j = 0; j < 3; ++j) {
      const Interval f = a[j] * duals[k][0] + a[3 + j] * duals[k][1] + a[6 + j] * duals[k][2];
      nodes[ends[k][0]].imbalance[j] -= f;
      nodes[ends[k][1]].imbalance[j] += f;
    }
    if (!joined.join(ends[k][0], ends[k][1])) continue;
    for (const int end : ends[k]) {
      ++nodes[end].tree_degree;
      nodes[end].tree_edges ^= k;
    }
  }

  // Strip the tree from its tips, towards the first node: the strongest forces come first.
  for (int tip = 1; tip < static_cast<int>(nodes.size()); ++tip) {
    for (int at = tip; at != 0 && nodes[at].tree_degree == 1;) {
      const std::size_t k = nodes[at].tree_edges;
      const bool at_from = ends[k][0] == at;
      const int next = ends[k][at_from ? 1 : 0];
      const Vector repair = pull_back(edges[k].rows, nodes[at].imbalance);
      for (int j = 0; j < 3; ++j) {
        duals[k][j] += at_from ? repair[j] : -repair[j];
        nodes[next].imbalance[j] += nodes[at].imbalance[j];
      }
      nodes[at].tree_degree = 0;
      --nodes[next].tree_degree;
      nodes[next].tree_edges ^= k;
      at = next;
    }
  }
  return duals;
}

}  // namespace

std::array<Interval, 3> pull_back(const std::array<Interval, 9>& a,
                                  const std::array<Interval, 3>& f) {
  const auto cofactor = [&](int i, int j) {
    const auto at = [&](int row, int column) { return a[3 * (row % 3) + column % 3]; };
    return at(i + 1, j + 1) * at(i + 2, j + 2) - at(i + 1, j + 2) * at(i + 2, j + 1);
  };
  const Interval determinant =
      a[0] * cofactor(0, 0) + a[1] * cofactor(0, 1) + a[2] * cofactor(0, 2);
  Vector dual;
  for (int i = 0; i < 3; ++i) {
    dual[i] = (cofactor(i, 0) * f[0] + cofactor(i, 1) * f[1] + cofactor(i, 2) * f[2]) / determinant;
  }
  return dual;
}

double force_bound(std::span<const LoadedEdge> edges, Norm norm, double max_depth_ratio) {
  return work_bound(balance(edges), 0, norm, {1, max_depth_ratio});
}

}  // namespace linf
