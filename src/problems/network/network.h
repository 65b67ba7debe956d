#pragma once

#include <array>
#include <functional>
#include <memory>

#include "base/interval.h"
#include "fractional/program.h"
#include "linalg/bipartite_graph.h"

namespace linf {

/// The block of an edge, given the three coordinates of each end.
inline Eigen::Vector3d block_of(const Edge& edge, const double* hub, const double* leaf) {
  return Eigen::Matrix3d::Map(edge.rows.data()).transpose() *
         (Eigen::Vector3d::Map(leaf) - Eigen::Vector3d::Map(hub));
}

/// The coordinates of these nodes alone.
[[nodiscard]] std::vector<double> positions_of(std::span<const int> nodes,
                                               std::span<const double> x);

/// A program whose ratios are the edges of a bipartite graph: cameras and points under known
/// rotations. Scale is free, so a point is feasible if its depths are positive and span at most D.
class Network final : public Program {
 public:
  /// Encloses the exact rows of an edge, of which the graph holds a rounded copy.
  using ExactRows = std::function<std::array<Interval, 9>(int edge)>;

  /// Without `exact_rows`, the graph's rows are exact.
  Network(BipartiteGraph graph, Norm norm, double max_depth_ratio, ExactRows exact_rows = {});

  [[nodiscard]] const BipartiteGraph& graph() const { return graph_; }

  /// Whether a node's position follows from another's. Leaf i is node hubs + i.
  [[nodiscard]] bool is_tied(std::size_t /*node*/) const { return false; }
  /// Moves the nodes of x as little as will meet the constraints.
  void project(std::span<double> /*x*/) const {}

  [[nodiscard]] std::size_t variables() const override { return graph_.variables(); }
  [[nodiscard]] std::size_t ratios() const override { return graph_.edges.size(); }
  [[nodiscard]] Norm norm() const override { return norm_; }
  [[nodiscard]] DepthRange depth_range() const override { return {1, max_depth_ratio_}; }
  [[nodiscard]] bool is_homogeneous() const override { return true; }
  [[nodiscard]] NewtonSystem& system() override;
  [[nodiscard]] Evaluation evaluate(std::span<const double> x) const override;
  [[nodiscard]] Proof prove(Proof duals) const override;

  /// Keeps only the nodes that the ratios touch. The result must not outlive this network.
  [[nodiscard]] std::unique_ptr<Program> restricted(std::span<const int> ratios) const override;
  [[nodiscard]] std::vector<double> restrict_point(std::span<const int> ratios,
                                                   std::span<const double> x) const override;

  /// A node with one edge can always satisfy it, so such edges are peeled off until none is left.
  [[nodiscard]] std::vector<int> load_bearing(std::span<const int> ratios) const override;

  /// Keeps every hub; the leaves are triangulated against them.
  [[nodiscard]] std::unique_ptr<WorkingSet> working_set() override;

  /// The nodes of restricted(ratios), ascending. Leaf i is node hubs + i.
  [[nodiscard]] std::vector<int> nodes_of(std::span<const int> ratios) const;
  /// For a caller that has those nodes already.
  [[nodiscard]] std::unique_ptr<Program> restricted(std::span<const int> ratios,
                                                    std::span<const int> nodes) const;

 private:
  [[nodiscard]] std::array<Interval, 9> exact_rows(int edge) const;

  BipartiteGraph graph_;
  Norm norm_;
  double max_depth_ratio_;
  ExactRows exact_rows_;
  std::unique_ptr<NewtonSystem> system_;
};

}  // namespace linf
