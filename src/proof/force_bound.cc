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
//
// Outside loads join the same balance, and their work joins the left side. If every balanced dual
// has q_k >= gamma ||p_k||*, no other term there is negative where the errors are within gamma. So
// the loads' work is at most s c, whatever the depths.
#include "proof/force_bound.h"

#include <algorithm>
#include <map>
#include <span>
#include <unordered_map>
#include <utility>

#include "base/disjoint_sets.h"
#include "base/norms.h"
#include "proof/interval_matrix.h"
#include "proof/work_bound.h"

namespace linf {
namespace {

/// A^T (p, q).
IntervalVector push_forward(const std::array<Interval, 9>& a, const IntervalForce& dual) {
  IntervalVector f;
  for (int i = 0; i < 9; ++i) f[i % 3] += a[i] * dual[i / 3];
  return f;
}

/// Numbers the nodes from 1 as they appear, with the ground as 0. Returns how many there are.
std::size_t renumber(LoadedGraph& graph, std::span<NodeLoad> loads = {}) {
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
  for (NodeLoad& load : loads) number(load.node);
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
  ForceBalance(const LoadedGraph& graph, SpanningForest& forest,
               std::span<const NodeLoad> loads = {})
      : imbalance_(forest.trees.size()) {
    forces.reserve(graph.edges.size());
    for (const LoadedEdge& edge : graph.edges) {
      forces.push_back({edge.force.p.x(), edge.force.p.y(), edge.force.q});
      apply(edge, push_forward(edge.rows, forces.back()));
    }
    apply_outside_forces(graph, loads, forest.trees);
    for (const auto [node, k] : forest.branches) {
      const LoadedEdge& edge = graph.edges[k];
      IntervalVector f = imbalance_[node];
      if (edge.to == node) f = {-f[0], -f[1], -f[2]};
      apply(edge, f);
      const IntervalForce change = solve_transposed(edge.rows, f);
      for (int i = 0; i < 3; ++i) forces[k][i] += change[i];
    }
  }

  std::vector<IntervalForce> forces;
  Interval work_per_scale;
  /// False if a load has nothing to push against. The rest then means nothing.
  bool bears_loads = true;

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

  /// What acts on one tree along one axis, beside its edges.
  struct OutsideForces {
    std::vector<LoadedLimit> limits;
    Interval load;
  };

  void apply_outside_forces(const LoadedGraph& graph, std::span<const NodeLoad> loads,
                            DisjointSets& trees) {
    const int ground = trees.find(0);
    std::map<std::pair<int, int>, OutsideForces> by_tree_and_axis;
    for (const LoadedLimit& limit : graph.limits) {
      if (!(limit.multiplier > 0)) continue;
      by_tree_and_axis[{trees.find(limit.node), limit.axis}].limits.push_back(limit);
    }
    for (const auto& [node, force, offset] : loads) {
      const int tree = trees.find(node);
      for (int j = 0; j < 3; ++j) {
        imbalance_[node][j] += force[j];
        work_per_scale += force[j] * offset[j];
        if (tree != ground) by_tree_and_axis[{tree, j}].load += force[j];
      }
    }
    for (auto& [tree_and_axis, outside] : by_tree_and_axis) {
      const bool is_held = apply_limits(outside, tree_and_axis.first == ground);
      bears_loads = bears_loads && (is_held || outside.load.is_zero());
    }
  }

  /// Off the ground, the strongest limit becomes the reaction to the rest. If it cannot, no limit
  /// is applied, and the result is false.
  bool apply_limits(OutsideForces& outside, bool is_grounded) {
    std::vector<LoadedLimit>& others = outside.limits;
    if (others.empty()) return false;
    std::ranges::stable_sort(others, {}, &LoadedLimit::multiplier);
    const LoadedLimit strongest = others.back();
    others.pop_back();
    Interval reaction = strongest.multiplier;
    if (!is_grounded) {
      reaction = -strongest.sign * outside.load;
      for (const LoadedLimit& other : others) {
        reaction -= strongest.sign * other.sign * other.multiplier;
      }
      if (!(reaction.lo >= 0)) return false;
    }
    apply(strongest, reaction);
    for (const LoadedLimit& other : others) apply(other, other.multiplier);
    return true;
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

Interval load_bound(LoadedGraph graph, std::vector<NodeLoad> loads, Norm norm, double noise) {
  SpanningForest forest(graph, renumber(graph, loads));
  const ForceBalance balance(graph, forest, loads);
  const auto is_in_cone = [&](const IntervalForce& force) {
    const auto& [u, v, q] = force;
    return (q - Interval(noise) * length_bound(dual(norm), u, v)).lo >= 0;
  };
  const bool holds = balance.bears_loads && std::ranges::all_of(balance.forces, is_in_cone);
  return holds ? balance.work_per_scale : Interval::unknown();
}

}  // namespace linf
