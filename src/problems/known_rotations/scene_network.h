// Known rotations as a fractional program: cameras and points are the nodes of a network, and each
// observation is an edge with  (residual times depth, depth) = A (X - C).
#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "linf/scene.h"
#include "problems/network/network.h"

namespace linf {

/// The network of some of a scene's observations; edge k is observations[k]. The smaller of the two
/// sides gives the hubs. The scene must outlive it.
class SceneNetwork {
 public:
  SceneNetwork(const Scene& scene, std::span<const int> observations, const Options& options);
  SceneNetwork(const SceneNetwork&) = delete;
  SceneNetwork& operator=(const SceneNetwork&) = delete;

  [[nodiscard]] Network& program() { return network_; }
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

  /// The position within x of cameras()[i] or points()[i].
  [[nodiscard]] Eigen::Vector3d camera_in(std::span<const double> x, std::size_t i) const;
  [[nodiscard]] Eigen::Vector3d point_in(std::span<const double> x, std::size_t i) const;

  /// The positions stored in the scene, or in one with the same cameras and points.
  [[nodiscard]] std::vector<double> stored_point(const Scene& scene) const;
  /// The positions that x gives in `whole`, a network of these observations and others.
  [[nodiscard]] std::vector<double> point_from(const SceneNetwork& whole,
                                               std::span<const double> x) const;
  /// Every point at the origin, and every camera a step back from it: poor, but in front.
  [[nodiscard]] std::vector<double> trivial_point() const;

  /// Some of the edges, grouped by the connected parts that they form.
  [[nodiscard]] Groups pieces(std::span<const int> edges) const;

 private:
  [[nodiscard]] bool cameras_are_hubs() const { return cameras_.size() <= points_.size(); }
  [[nodiscard]] std::size_t first_camera() const { return cameras_are_hubs() ? 0 : points_.size(); }
  [[nodiscard]] std::size_t first_point() const { return cameras_are_hubs() ? cameras_.size() : 0; }
  [[nodiscard]] BipartiteGraph build_graph();

  const Scene& scene_;
  std::vector<int> observations_;
  std::vector<int> cameras_;
  std::vector<int> points_;
  Network network_;
};

}  // namespace linf
