// The proof of a lower bound on positions. It uses nothing of the solver.
//
// Let (r_k, z_k) = A_k (x_to - x_from + s o_k). The force f_k = A_k^T (p_k, q_k) pulls on one end
// of edge k and pushes on the other, and a limit's multiplier mu_i >= 0 pushes its node along one
// axis. If all these cancel at every node but the ground, then wherever the nodes are,
//
//   sum_k (p_k . r_k + q_k z_k) + sum_i mu_i sign_i (x_i - s value_i) = s c,
//   c = sum_k f_k . o_k - sum_i mu_i sign_i value_i.
//
// Nothing limits s from above, so the proof needs c <= 0. The forces then do no positive work at
// any feasible point, and work_bound turns that into a bound.
//
// Computed forces never cancel exactly. Each node's imbalance is therefore passed along a spanning
// forest, and added to the forces of the edges that it crosses. The ground takes whatever reaches
// it. In a tree without the ground the edges' forces sum to exactly zero, so only its multipliers
// must be made to cancel too. Intervals enclose these exactly balanced forces.
#include "proof/force_bound.h"

#include <algorithm>
#include <map>
#include <unordered_map>
#include <utility>

#include "base/disjoint_sets.h"
#include "proof/work_bound.h"

namespace linf {
namespace {

/// A^T (p, q).
IntervalVector push_forward(const std::array<Interval, 9>& a, const IntervalForce& dual) {
  IntervalVector f;
  for (int i = 0; i < 9; ++i) f[i % 3] += a[i] * dual[i / 3];
  return f;
}

/// The (p, q) whose force is f:  A^-T f.
IntervalForce pull_back(const std::array<Interval, 9>& a, const IntervalVector& f) {
  const auto cofactor = [&](int i, int j) {
    const auto at = [&](int row, int column) { return a[3 * (row % 3) + column % 3]; };
    return at(i + 1, j + 1) * at(i + 2, j + 2) - at(i + 1, j + 2) * at(i + 2, j + 1);
  };
  const Interval determinant =
      a[0] * cofactor(0, 0) + a[1] * cofactor(0, 1) + a[2] * cofactor(0, 2);
  IntervalForce dual;
  for (int i = 0; i < 3; ++i) {
    dual[i] = (cofactor(i, 0) * f[0] + cofactor(i, 1) * f[1] + cofactor(i, 2) * f[2]) / determinant;
  }
  return dual;
}

/// Numbers the nodes from 1 as they appear, with the ground as 0. Returns how many there are.
std::size_t renumber(LoadedGraph& graph) {
  std::unordered_map<int, int> numbers{{kGround, 0}};
  const auto number = [&](int& node) {
    node = numbers.try_emplace(node, static_cast<int>(numbers.size())).first->second;
  };
  number(graph.root);
  for (LoadedEdge& edge : graph.edges) {
    number(edge.from);
    number(edge.to);
  }
  for (LoadedLimit& limit : graph.limits) number(limit.node);
  return numbers.size();
}

/// The spanning forest that takes each edge in turn unless it closes a cycle.
struct SpanningForest {
  SpanningForest(const LoadedGraph& graph, std::size_t nodes) : trees(nodes) {
    std::vector<int> degree(nodes);
    std::vector<std::size_t> attached(
        nodes);  // The XOR of a node's edges: with one left, that one.
    const auto count_in = [&](std::size_t k, int change) {
      for (const int end : {graph.edges[k].from, graph.edges[k].to}) {
        degree[end] += change;
        attached[end] ^= k;
      }
    };
    for (std::size_t k = 0; k < graph.edges.size(); ++k) {
      if (trees.join(graph.edges[k].from, graph.edges[k].to)) count_in(k, 1);
    }
    const int root = degree[0] > 0 ? 0 : 1;
    for (int tip = 1; tip < static_cast<int>(nodes); ++tip) {
      for (int at = tip; at != root && degree[at] == 1;) {
        const std::size_t k = attached[at];
        branches.push_back({at, k});
        count_in(k, -1);
        at = graph.edges[k].from + graph.edges[k].to - at;
      }
    }
  }

  struct Branch {
    int node;
    std::size_t edge;  ///< To the node's parent.
  };

  DisjointSets trees;
  /// Children before their parents.
  std::vector<Branch> branches;
};

/// The forces in exact equilibrium, and their c.
class ForceBalance {
 public:
  ForceBalance(const LoadedGraph& graph, SpanningForest& forest) : imbalance_(forest.trees.size()) {
    for (const LoadedEdge& edge : graph.edges) {
      forces.push_back({edge.force.p.x(), edge.force.p.y(), edge.force.q});
      apply(edge, push_forward(edge.rows, forces.back()));
    }
    apply_limits(graph, forest.trees);
    for (const auto [node, k] : forest.branches) {
      const LoadedEdge& edge = graph.edges[k];
      IntervalVector f = imbalance_[node];
      if (edge.to == node) f = {-f[0], -f[1], -f[2]};
      apply(edge, f);
      const IntervalForce change = pull_back(edge.rows, f);
      for (int i = 0; i < 3; ++i) forces[k][i] += change[i];
    }
  }

  std::vector<IntervalForce> forces;
  Interval work_per_scale;

 private:
  void apply(const LoadedEdge& edge, const IntervalVector& f) {
    for (int j = 0; j < 3; ++j) {
      imbalance_[edge.to][j] += f[j];
      imbalance_[edge.from][j] -= f[j];
      work_per_scale += f[j] * edge.offset[j];
    }
  }

  void apply(const LoadedLimit& limit, Interval multiplier) {
    imbalance_[limit.node][limit.axis] += limit.sign * multiplier;
    work_per_scale -= limit.sign * multiplier * limit.value;
  }

  /// Off the ground, the strongest limit along an axis becomes the reaction to the others.
  void apply_limits(const LoadedGraph& graph, DisjointSets& trees) {
    std::map<std::pair<int, int>, std::vector<LoadedLimit>> by_tree_and_axis;
    for (const LoadedLimit& limit : graph.limits) {
      if (!(limit.multiplier > 0)) continue;
      by_tree_and_axis[{trees.find(limit.node), limit.axis}].push_back(limit);
    }
    for (auto& [tree_and_axis, others] : by_tree_and_axis) {
      std::ranges::stable_sort(others, {}, &LoadedLimit::multiplier);
      const LoadedLimit strongest = others.back();
      others.pop_back();
      Interval reaction = strongest.multiplier;
      if (tree_and_axis.first != trees.find(0)) {
        reaction = 0;
        for (const LoadedLimit& other : others) {
          reaction -= strongest.sign * other.sign * other.multiplier;
        }
        if (!(reaction.lo >= 0)) continue;
      }
      apply(strongest, reaction);
      for (const LoadedLimit& other : others) apply(other, other.multiplier);
    }
  }

  std::vector<IntervalVector> imbalance_;
};

/// Changes the duals so that c falls by about `excess`. The proof does not rest on this: any duals
/// will do for it.
///
/// Put the nodes where, at s = 1, the forest's edges have no length. Then c is the work of the
/// other edges and of the limits, and those that do positive work are weakened.
void lower_work_per_scale(LoadedGraph& graph, const SpanningForest& forest, double excess) {
  std::vector<std::array<double, 3>> x(forest.trees.size());
  for (auto branch = forest.branches.rbegin(); branch != forest.branches.rend(); ++branch) {
    const LoadedEdge& edge = graph.edges[branch->edge];
    for (int j = 0; j < 3; ++j) {
      x[branch->node][j] = branch->node == edge.to ? x[edge.from][j] - edge.offset[j].middle()
                                                   : x[edge.to][j] + edge.offset[j].middle();
    }
  }
  std::vector<double*> working_duals;
  double positive_work = 0;
  for (LoadedEdge& edge : graph.edges) {
    Force& force = edge.force;
    const IntervalVector f = push_forward(edge.rows, {force.p.x(), force.p.y(), force.q});
    double work = 0;
    for (int j = 0; j < 3; ++j) {
      work += f[j].middle() * (x[edge.to][j] - x[edge.from][j] + edge.offset[j].middle());
    }
    if (!(work > 0)) continue;
    positive_work += work;
    working_duals.insert(working_duals.end(), {&force.p.x(), &force.p.y(), &force.q});
  }
  for (LoadedLimit& limit : graph.limits) {
    const double slack = limit.sign * (x[limit.node][limit.axis] - limit.value.middle());
    if (!(slack > 0 && limit.multiplier > 0)) continue;
    positive_work += limit.multiplier * slack;
    working_duals.push_back(&limit.multiplier);
  }
  for (double* dual : working_duals) *dual *= std::max(0.0, 1 - excess / positive_work);
}

}  // namespace

double force_bound(LoadedGraph graph, Norm norm, double max_depth_ratio, double claim) {
  // Weakened duals round differently, so a second try may be needed.
  constexpr int kMaxTries = 4;
  SpanningForest forest(graph, renumber(graph));
  for (int tries = 1; tries <= kMaxTries; ++tries) {
    const ForceBalance balance(graph, forest);
    const Interval c = balance.work_per_scale;
    if (c.hi <= 0) return work_bound(balance.forces, 0, norm, {1, max_depth_ratio}, claim);
    lower_work_per_scale(graph, forest, c.hi + tries * (c.hi - c.lo) / 4);
  }
  return 0;
}

}  // namespace linf
