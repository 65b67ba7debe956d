// The program behind every problem whose unknowns are positions. Cameras and points are the nodes
// of a bipartite graph, and each observation is an edge with
//
//   (residual times depth, depth) = A (x_leaf - x_hub).
//
// Known positions and rigs are constraints on the nodes. Scale is free, so a point is feasible if
// it meets those and its depths are positive and span at most D.
#pragma once

#include <array>
#include <functional>
#include <memory>

#include "conic/node_constraints.h"
#include "fractional/program.h"
#include "linalg/bipartite_graph.h"

namespace linf {

/// The block of an edge, given the three coordinates of each end.
inline Eigen::Vector3d block_of(const Edge& edge, const double* hub, const double* leaf) {
  return Eigen::Matrix3d::Map(edge.rows.data()).transpose() *
         (Eigen::Vector3d::Map(leaf) - Eigen::Vector3d::Map(hub));
}

/// x lists the hubs, the leaves, and then the scale if the constraints have one.
class Network final : public Program {
 public:
  /// Computes the bound that duals prove for the exact problem, of which the graph is a rounded
  /// copy. Multiplier 6 id + 2 j is for the lower end of a box along axis j, and the next for the
  /// upper.
  using Bound = std::function<double(const Proof&)>;

  /// Without a `bound`, the graph's rows are exact and the constraints prove nothing.
  Network(BipartiteGraph graph, Norm norm, double max_depth_ratio, Bound bound = {},
          NodeConstraints constraints = {});

  [[nodiscard]] const BipartiteGraph& graph() const { return graph_; }
  [[nodiscard]] const NodeConstraints& constraints() const { return constraints_; }
  /// Where the scale is free, the collapsed solution of free_scale.h. Otherwise empty.
  [[nodiscard]] const std::vector<double>& collapsed_point() const { return collapsed_point_; }

  /// Whether a node's position follows from another's. Leaf i is node hubs + i.
  [[nodiscard]] bool is_tied(std::size_t node) const {
    return !tie_of_node_.empty() && tie_of_node_[node] >= 0;
  }
  /// The node that a tied one follows; any other is its own root.
  [[nodiscard]] int root(int node) const {
    return is_tied(node) ? constraints_.ties[tie_of_node_[node]].root : node;
  }
  /// Whether a node is tied, has others tied to it, or is in a box.
  [[nodiscard]] bool is_constrained(std::size_t node) const {
    return !is_constrained_.empty() && is_constrained_[node];
  }
  /// False in motion and in resection, where there are no tracks to choose or to place.
  [[nodiscard]] bool has_free_leaves() const;
  /// Moves the nodes of x as little as will meet the constraints.
  void project(std::span<double> x) const;

  [[nodiscard]] std::size_t variables() const override {
    return graph_.variables() + (constraints_.has_scale ? 1 : 0);
  }
  [[nodiscard]] std::size_t ratios() const override { return graph_.edges.size(); }
  [[nodiscard]] Norm norm() const override { return norm_; }
  [[nodiscard]] DepthRange depth_range() const override { return {1, max_depth_ratio_}; }
  [[nodiscard]] bool is_homogeneous() const override { return true; }
  [[nodiscard]] NewtonSystem& system(Deadline& deadline) override;
  /// The errors after x is projected onto the constraints.
  [[nodiscard]] Evaluation evaluate(std::span<const double> x) const override;
  /// The errors of x as it is, ignoring the constraints.
  [[nodiscard]] Evaluation measure(std::span<const double> x) const;
  [[nodiscard]] Proof prove(Proof duals) const override;
  void restate_multipliers(std::vector<Multiplier>& multipliers) const override;

  /// Keeps only the nodes that the ratios involve. The result must not outlive this network.
  [[nodiscard]] std::unique_ptr<Program> restricted(std::span<const int> ratios) const override;
  [[nodiscard]] std::vector<double> restrict_point(std::span<const int> ratios,
                                                   std::span<const double> x) const override;

  /// A free node with one edge can always satisfy it, so such edges are peeled off until none is
  /// left.
  [[nodiscard]] std::vector<int> without_dangling(std::span<const int> ratios) const override;

  /// Keeps every hub; the leaves are triangulated against them.
  [[nodiscard]] std::unique_ptr<WorkingSet> working_set() override;

  /// The nodes of restricted(ratios), ascending.
  [[nodiscard]] std::vector<int> nodes_of(std::span<const int> ratios) const;
  /// For a caller that has those nodes already.
  [[nodiscard]] std::unique_ptr<Program> restricted(std::span<const int> ratios,
                                                    std::span<const int> nodes) const;
  [[nodiscard]] std::vector<double> restrict_to_nodes(std::span<const int> nodes,
                                                      std::span<const double> x) const;

 private:
  [[nodiscard]] std::array<int, 2> ends(int edge) const {
    return {graph_.edges[edge].hub, static_cast<int>(graph_.hubs) + graph_.edges[edge].leaf};
  }
  [[nodiscard]] double bound(const Proof& duals) const;
  [[nodiscard]] double constraint_row_scale() const;
  /// Whether there are so few items that sorting them is cheaper than a table of all the nodes.
  [[nodiscard]] bool is_few(std::size_t items) const;

  BipartiteGraph graph_;
  Norm norm_;
  double max_depth_ratio_;
  Bound bound_;
  NodeConstraints constraints_;
  std::vector<int> tie_of_node_;  // Empty without ties.
  std::vector<bool> is_constrained_;
  std::vector<double> collapsed_point_;
  std::unique_ptr<NewtonSystem> system_;
};

}  // namespace linf
