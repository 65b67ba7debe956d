// Known rotations as a fractional program: cameras and points are the nodes of a network, and each
// observation is an edge with  (residual times depth, depth) = A (X - C).
#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "fractional/solution.h"
#include "linf/scene.h"
#include "problems/network/network.h"
#include "proof/constraints.h"

namespace linf {

/// The network of some of a scene's observations; edge k is observations[k]. The smaller of the two
/// sides gives the hubs, or the cameras do if there are constraints. The scene and the constraints
/// must outlive it.
class SceneNetwork {
 public:
  /// Under constraints, the observations must be one connected part.
  SceneNetwork(const Scene& scene, std::span<const int> observations, const Options& options,
               const Constraints* constraints = nullptr);
  SceneNetwork(const SceneNetwork&) = delete;
  SceneNetwork& operator=(const SceneNetwork&) = delete;

  [[nodiscard]] Network& program() { return network_; }
  [[nodiscard]] const Network& program() const { return network_; }
  [[nodiscard]] const BipartiteGraph& graph() const { return network_.graph(); }
  [[nodiscard]] const std::vector<int>& observations() const { return observations_; }

  /// The scene's numbers of the cameras and points that take part, ascending.
  [[nodiscard]] const std::vector<int>& cameras() const { return cameras_; }
  [[nodiscard]] const std::vector<int>& points() const { return points_; }

  /// The places in cameras() and points() of an edge's two ends.
  [[nodiscard]] int camera_of(const Edge& edge) const {
    return cameras_are_hubs() ? edge.hub : edge.leaf;
  }
  [[nodiscard]] int point_of(const Edge& edge) const {
    return cameras_are_hubs() ? edge.leaf : edge.hub;
  }

  /// The network's node for cameras()[i] or points()[i].
  [[nodiscard]] std::size_t node_of_camera(std::size_t i) const {
    return i + (cameras_are_hubs() ? 0 : hubs_);
  }
  [[nodiscard]] std::size_t node_of_point(std::size_t i) const {
    return i + (cameras_are_hubs() ? hubs_ : 0);
  }
  /// The position within x of cameras()[i] or points()[i].
  [[nodiscard]] Eigen::Vector3d camera_in(std::span<const double> x, std::size_t i) const;
  [[nodiscard]] Eigen::Vector3d point_in(std::span<const double> x, std::size_t i) const;

  /// Null unless they bear on this part.
  [[nodiscard]] const Constraints* constraints() const { return constraints_; }
  /// The part's constraints in the scene's own units, with the ground at the scene's origin.
  [[nodiscard]] const NodeConstraints& scene_constraints() const { return in_scene_; }
  /// The network measures known positions from here, in this unit.
  [[nodiscard]] const Eigen::Vector3d& origin() const { return origin_; }
  [[nodiscard]] double unit() const { return unit_; }
  /// Where a node of x is in the scene, or would be but for a shift if there is no ground. Only if
  /// the constraints fix the scale.
  [[nodiscard]] Eigen::Vector3d in_scene(std::span<const double> x, std::size_t node) const;

  /// The positions stored in the scene, or in one with the same cameras and points.
  [[nodiscard]] std::vector<double> stored_point(const Scene& scene) const;
  /// The positions that x gives in `whole`, a network of these observations and others.
  [[nodiscard]] std::vector<double> point_from(const SceneNetwork& whole,
                                               std::span<const double> x) const;
  /// A poor point that needs no solve, and is usually in front of every camera.
  [[nodiscard]] std::vector<double> trivial_point() const;

  /// The observations of some of the edges, grouped by the connected parts that they form.
  [[nodiscard]] Groups pieces(std::span<const int> edges) const;

  /// Renumbers the forces from edges to the scene's observations.
  [[nodiscard]] Proof by_observation(Proof duals) const;
  /// If a solve ended without a feasible point, tries to prove that there is none.
  void refute_if_unsolved(const Options& options, Deadline& deadline, Solution& solution) const;

 private:
  [[nodiscard]] bool cameras_are_hubs() const {
    return constraints_ != nullptr || cameras_.size() <= points_.size();
  }
  [[nodiscard]] Network build(const Options& options);
  [[nodiscard]] NodeConstraints gather_constraints() const;
  [[nodiscard]] NodeConstraints in_local_frame();

  const Scene& scene_;
  const Constraints* constraints_;
  std::vector<int> observations_;
  std::vector<int> cameras_;
  std::vector<int> points_;
  std::size_t hubs_ = 0;
  NodeConstraints in_scene_;
  Eigen::Vector3d origin_ = Eigen::Vector3d::Zero();
  double unit_ = 1;
  Network network_;
};

}  // namespace linf
