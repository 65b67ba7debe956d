// The convex program of one end, over some of a part's edges.
#pragma once

#include <Eigen/Core>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/indices.h"
#include "conic/interior_point.h"
#include "problems/bounds/free_part.h"

namespace linf {

/// The objective: to move a node as far as possible along a unit direction.
struct Pull {
  /// How far x has moved the node in that direction, from the reference reconstruction.
  [[nodiscard]] double gain(const FreePart& part, std::span<const double> x) const {
    return direction.dot(Eigen::Vector3d::Map(&x[3 * node]) -
                         Eigen::Vector3d::Map(&part.reference[3 * node]));
  }

  int node = 0;
  Eigen::Vector3d direction = Eigen::Vector3d::Zero();
};

/// Where an iteration begins.
struct EndStart {
  /// A value for all of the part's variables.
  std::span<const double> near;
  /// A guess at how far that is from the end.
  double gap = 0;
  /// The least room in each cone, as a fraction of the noise.
  double room = 0;
  /// Warm-start duals for the leading edges, from a similar program.
  std::span<const ScaledDual> duals;
};

class EndProgram {
 public:
  /// The edges must join the pulled node to the ground.
  EndProgram(const FreePart& part, std::vector<int> edges, const Pull& pull, const EndStart& start,
             Deadline& deadline);

  [[nodiscard]] InteriorPoint& iteration() { return *iteration_; }
  [[nodiscard]] const std::vector<int>& edges() const { return edges_; }

  /// Pull::gain at the iterate. Once both sides are feasible, the optimum is at most the duality
  /// gap above it.
  [[nodiscard]] double gain() const;
  /// From the origin to the pulled node.
  [[nodiscard]] double distance() const { return position(index_in(nodes_, pull_.node)).norm(); }
  /// Sets the nodes that the edges involve, in a point of the part.
  void place(std::span<double> x) const;

  /// One edge at the iterate.
  struct Load {
    ScaledDual dual;
    /// What the end would gain if this edge's noise were doubled, to first order.
    double work = 0;
  };
  [[nodiscard]] std::vector<Load> loads() const;
  /// What the end would gain if the horizon were twice as far, to first order.
  [[nodiscard]] double work_of_horizon() const;
  /// The edges that have not drifted towards the horizon, and can carry a force without the others.
  [[nodiscard]] std::vector<int> steady_edges() const;
  /// The duals of those edges, in the form that BoxAssumptions::bound takes.
  [[nodiscard]] DualSolution proof() const;

 private:
  [[nodiscard]] Eigen::Vector3d position(int place) const;
  [[nodiscard]] const Network& network() const { return static_cast<const Network&>(*network_); }

  const FreePart& part_;
  std::vector<int> edges_;
  Pull pull_;
  std::vector<int> nodes_;
  std::unique_ptr<Program> network_;
  /// Unset if the edges do not reach its camera.
  std::optional<GaugePlane> plane_;
  double plane_cost_ = 0;
  double plane_row_scale_ = 0;
  double box_row_scale_ = 0;
  std::vector<RowCost> costs_;
  std::unique_ptr<NewtonSystem> system_;
  std::optional<InteriorPoint> iteration_;
};

}  // namespace linf
