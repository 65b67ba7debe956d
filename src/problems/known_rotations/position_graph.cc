// The force (p, q) on an edge pulls its two nodes with opposite signs by rows^T (p, q), and a
// limit's multiplier pushes its node along one axis. If every node is in balance, the work of the
// forces is at most s times a known number, and work_bound gives a bound.
//
// What rounding leaves at each node is passed along a spanning forest of the strongest edges,
// changing their forces by intervals that hold the exact change. The ground takes whatever reaches
// it. In a tree without the ground the edges cancel exactly, so only the multipliers need to be
// made to cancel too.
#include "problems/known_rotations/position_graph.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

#include "base/disjoint_sets.h"
#include "proof/force_bound.h"
#include "proof/work_bound.h"

namespace linf {
namespace {

/// Nodes are counted from 1 here, and the ground is 0.
class Balance {
 public:
  Balance(const PositionGraph& graph, std::span<const Force> forces)
      : graph_(graph),
        given_(forces),
        imbalance_(graph.nodes + 1),
        trees_(graph.nodes + 1),
        branches_(graph.nodes + 1) {
    for (std::size_t k = 0; k < forces.size(); ++k) {
      forces_.push_back({forces[k].p.x(), forces[k].p.y(), forces[k].q});
      IntervalVector pull;
      for (int i = 0; i < 9; ++i) pull[i % 3] += edge(k).rows[i] * forces_[k][i / 3];
      apply(edge(k), pull);
    }
    grow_forest();
  }

  void add_multipliers(std::span<const Multiplier> multipliers) {
    std::map<std::pair<int, int>, std::vector<Multiplier>> by_tree_and_axis;
    for (const Multiplier& multiplier : multipliers) {
      const PositionGraph::Limit& limit = graph_.limits[multiplier.constraint];
      if (!(multiplier.value > 0)) continue;
      by_tree_and_axis[{trees_.find(limit.node + 1), limit.axis}].push_back(multiplier);
    }
    for (auto& [key, group] : by_tree_and_axis) {
      std::ranges::stable_sort(group, {}, &Multiplier::value);
      const PositionGraph::Limit& strongest = graph_.limits[group.back().constraint];
      Interval reaction = group.back().value;
      group.pop_back();
      if (key.first != trees_.find(0)) {
        reaction = 0;
        for (const auto& [limit, value] : group) {
          reaction -= strongest.sign * graph_.limits[limit].sign * value;
        }
        if (!(reaction.lo >= 0)) continue;
      }
      apply(strongest, reaction);
      for (const auto& [limit, value] : group) apply(graph_.limits[limit], value);
    }
  }

  double bound(Norm norm, double max_depth_ratio) {
    std::vector<bool> reached(imbalance_.size());
    for (std::size_t root = 0; root < reached.size(); ++root) {
      if (!reached[root]) drain_tree(static_cast<int>(root), reached);
    }
    return work_bound(forces_, per_scale_ * Interval(0, PositionGraph::kMaxScale), norm,
                      {1, max_depth_ratio});
  }

 private:
  [[nodiscard]] const PositionGraph::Edge& edge(std::size_t force) const {
    return graph_.edges[given_[force].observation];
  }

  void apply(const PositionGraph::Edge& pulled, const IntervalVector& pull) {
    for (int j = 0; j < 3; ++j) {
      imbalance_[pulled.to + 1][j] += pull[j];
      imbalance_[pulled.from + 1][j] -= pull[j];
      per_scale_ += pull[j] * pulled.offset[j];
    }
  }

  void apply(const PositionGraph::Limit& limit, Interval multiplier) {
    imbalance_[limit.node + 1][limit.axis] += limit.sign * multiplier;
    per_scale_ -= limit.sign * multiplier * limit.value;
  }

  void grow_forest() {
    std::vector<std::size_t> order(forces_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](std::size_t k) {
      return -(forces_[k][0].magnitude() + forces_[k][1].magnitude());
    });
    for (const std::size_t k : order) {
      if (!trees_.join(edge(k).from + 1, edge(k).to + 1)) continue;
      branches_[edge(k).from + 1].push_back(k);
      branches_[edge(k).to + 1].push_back(k);
    }
  }

  /// Passes each node's imbalance to its parent, leaves first.
  void drain_tree(int root, std::vector<bool>& reached) {
    std::vector<std::pair<int, std::size_t>> visits = {{root, 0}};
    reached[root] = true;
    for (std::size_t i = 0; i < visits.size(); ++i) {
      const int node = visits[i].first;
      for (const std::size_t k : branches_[node]) {
        const int child = edge(k).from + edge(k).to + 2 - node;
        if (!reached[child]) visits.emplace_back(child, k);
        reached[child] = true;
      }
    }
    for (; visits.size() > 1; visits.pop_back()) {
      const auto [node, k] = visits.back();
      IntervalVector pull = imbalance_[node];
      if (edge(k).to + 1 == node) pull = {-pull[0], -pull[1], -pull[2]};
      apply(edge(k), pull);
      const IntervalForce change = pull_back(edge(k).rows, pull);
      for (int i = 0; i < 3; ++i) forces_[k][i] += change[i];
    }
  }

  const PositionGraph& graph_;
  std::span<const Force> given_;
  std::vector<IntervalForce> forces_;
  std::vector<IntervalVector> imbalance_;
  Interval per_scale_;
  DisjointSets trees_;
  std::vector<std::vector<std::size_t>> branches_;  // The forest's forces at each node.
};

}  // namespace

double graph_bound(const PositionGraph& graph, std::span<const Force> forces,
                   std::span<const Multiplier> multipliers, Norm norm, double max_depth_ratio) {
  Balance balance(graph, forces);
  balance.add_multipliers(multipliers);
  return balance.bound(norm, max_depth_ratio);
}

}  // namespace linf
