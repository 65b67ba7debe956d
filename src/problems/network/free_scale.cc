#include "problems/network/free_scale.h"

#include <algorithm>
#include <map>

#include "base/disjoint_sets.h"
#include "base/norms.h"

namespace linf {
namespace {

using Eigen::Array3d;

/// The collapsed network. Nodes that are joined by edges share one position, and ties hold those
/// positions apart in rigid bodies.
class Collapse {
 public:
  Collapse(const BipartiteGraph& graph, const NodeConstraints& constraints)
      : joined_(graph.hubs + graph.leaves) {
    for (const Edge& edge : graph.edges) {
      joined_.join(edge.hub, static_cast<int>(graph.hubs) + edge.leaf);
    }
    for (const auto& [node, root, offset] : constraints.ties) {
      ties_.insert({joined_.find(root), {joined_.find(node), offset}});
      ties_.insert({joined_.find(node), {joined_.find(root), -offset}});
    }
    if (constraints.ground >= 0) grow_body(joined_.find(constraints.ground), 0);
    for (const auto& [set, tie] : ties_) grow_body(set);
    for (const HubBox& box : constraints.boxes) {
      const int set = joined_.find(box.hub);
      grow_body(set);
      const auto& [body, position] = places_.at(set);
      shifts_[body].min = shifts_[body].min.max(box.min.array() - position);
      shifts_[body].max = shifts_[body].max.min(box.max.array() - position);
    }
  }

  [[nodiscard]] bool is_possible() const {
    return ties_agree_ && std::ranges::all_of(shifts_, [](const Range& shift) {
             return (shift.min <= shift.max).all();
           });
  }

  /// A limit stays only if it leaves its body no room along its axis.
  void drop_slack_limits(HubBox& box) {
    const auto& [body, position] = places_.at(joined_.find(box.hub));
    const auto& [min, max] = shifts_[body];
    box.min = (box.min.array() - position >= max).select(box.min, -kInfinity);
    box.max = (box.max.array() - position <= min).select(box.max, kInfinity);
  }

  [[nodiscard]] Array3d position(int node) {
    const auto found = places_.find(joined_.find(node));
    if (found == places_.end()) return Array3d::Zero();
    const auto& [min, max] = shifts_[found->second.body];
    return found->second.position + min.max(0.0).min(max);
  }

 private:
  struct Place {
    std::size_t body;
    Array3d position;
  };
  struct Range {
    Array3d min;
    Array3d max;
  };

  /// Places all that is tied to a set of nodes, unless that has been done.
  void grow_body(int first, double room = kInfinity) {
    if (!places_.try_emplace(first, Place{shifts_.size(), Array3d::Zero()}).second) return;
    shifts_.push_back({Array3d::Constant(-room), Array3d::Constant(room)});
    for (std::vector<int> open{first}; !open.empty() && ties_agree_;) {
      const int set = open.back();
      open.pop_back();
      const Place from = places_.at(set);
      for (auto [tie, end] = ties_.equal_range(set); tie != end; ++tie) {
        const auto& [other, offset] = tie->second;
        const Place wanted{from.body, from.position + offset};
        const auto [found, is_new] = places_.try_emplace(other, wanted);
        if (is_new) open.push_back(other);
        ties_agree_ = ties_agree_ && (found->second.position == wanted.position).all();
      }
    }
  }

  DisjointSets joined_;
  std::multimap<int, std::pair<int, Array3d>> ties_;
  std::map<int, Place> places_;
  std::vector<Range> shifts_;  // How far each body may move.
  bool ties_agree_ = true;
};

}  // namespace

std::vector<double> release_free_scale(const BipartiteGraph& graph, NodeConstraints& constraints) {
  Collapse collapse(graph, constraints);
  constraints.scale_is_free = collapse.is_possible();
  if (!constraints.scale_is_free) return {};
  for (HubBox& box : constraints.boxes) collapse.drop_slack_limits(box);
  std::erase_if(constraints.boxes, [](const HubBox& box) {
    return box.min.array().isInf().all() && box.max.array().isInf().all();
  });
  std::vector<double> point(graph.variables() + 1, 1.0);
  for (int node = 0; node < static_cast<int>(graph.hubs + graph.leaves); ++node) {
    Array3d::Map(&point[3 * node]) = collapse.position(node);
  }
  return point;
}

}  // namespace linf
