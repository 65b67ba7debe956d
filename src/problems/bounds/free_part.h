// The connected components of the cameras and points whose positions are unknown. A known position
// connects nothing, so with the cameras fixed each point is a part of its own.
#pragma once

#include <Eigen/Core>
#include <optional>
#include <span>
#include <vector>

#include "base/groups.h"
#include "problems/network/network.h"
#include "proof/box_bound.h"

namespace linf {

class FreeParts {
 public:
  explicit FreeParts(const BoxAssumptions& assumptions);

  /// Parts are not numbered consecutively. It is -1 for a known position.
  [[nodiscard]] int of(bool is_point, int index) const {
    return part_of_node_[is_point ? cameras_ + index : index];
  }
  /// Whether the part is one point and no camera.
  [[nodiscard]] bool is_lone_point(int part) const { return part >= cameras_; }
  /// Whether an observation or a centre box joins the part to a known position. If none does, it
  /// can shift without limit.
  [[nodiscard]] bool is_held(int part) const { return is_held_[part]; }
  [[nodiscard]] std::span<const int> observations(int part) const { return observations_[part]; }

 private:
  int cameras_;
  std::vector<int> part_of_node_;
  std::vector<bool> is_held_;
  Groups observations_;
};

/// The gauge's plane:  normal . x_hub = distance.
struct GaugePlane {
  int hub = 0;
  Eigen::Vector3d normal = Eigen::Vector3d::Zero();
  double distance = 0;
};

/// One part as a network, measured from BoxAssumptions::origin, where its ground is. The hubs are
/// the cameras, and then the ground. Edge k is observations[k].
class FreePart {
 public:
  /// `fit` is a reconstruction that meets the assumptions. There must be an observation.
  FreePart(const BoxAssumptions& assumptions, const Scene& fit, std::span<const int> observations);

  /// The node that moves with the end's camera or point.
  [[nodiscard]] int node_of(BoxEnd end) const;
  [[nodiscard]] const BipartiteGraph& graph() const { return network.graph(); }
  [[nodiscard]] int ground() const { return network.constraints().ground; }
  /// Moves the cameras and fixed points of x as little as will meet the known positions.
  void project(std::span<double> x) const;
  /// Of these edges, those that can carry a force from a node to the ground. None if they do not
  /// join the two.
  [[nodiscard]] std::vector<int> carrying(std::span<const int> edges, int node) const;

  const BoxAssumptions& assumptions;
  std::span<const int> observations;
  /// The scene's numbers of the hubs and leaves, ascending.
  std::vector<int> cameras;
  std::vector<int> points;
  /// Its offsets and boxes are at their true size, so it has no scale among its variables.
  Network network;
  Groups by_leaf;
  /// Of the leaves that are not fixed.
  Slices slices;
  std::optional<GaugePlane> plane;

  /// The reference reconstruction, which fits, and the first working set: a few edges for each hub.
  std::vector<double> reference;
  std::vector<int> first_edges;
  /// The median depth there, and the length that a unit of error spans at that depth.
  double depth = 0;
  double pixel = 0;
  /// No depth goes beyond this in a program.
  double horizon = 0;
};

/// The middle of an enclosure.
[[nodiscard]] inline Eigen::Vector3d middle_of(const IntervalVector& vector) {
  return {vector[0].middle(), vector[1].middle(), vector[2].middle()};
}

}  // namespace linf
