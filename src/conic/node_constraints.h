// Linear constraints on the nodes of a bipartite graph, where leaf i is node hubs + i. Known
// distances are multiplied by a scale s, one more variable, so that the program stays homogeneous.
#pragma once

#include <Eigen/Core>
#include <vector>

namespace linf {

/// x_node = x_root + s offset. The root is a hub, and not tied itself.
struct Tie {
  int node = 0;
  int root = 0;
  Eigen::Vector3d offset = Eigen::Vector3d::Zero();
};

/// s min <= x_hub - x_ground <= s max. The hub is not tied. An infinite end is no limit.
struct HubBox {
  int hub = 0;
  Eigen::Vector3d min;
  Eigen::Vector3d max;
  /// The owner's number for it.
  int id = 0;
};

struct NodeConstraints {
  std::vector<Tie> ties;
  std::vector<HubBox> boxes;
  /// The hub without edges that boxes, and ties of fixed nodes, are measured from; or -1.
  int ground = -1;
  /// Whether x ends with s. If not, s is 0.
  bool has_scale = false;
  /// Whether the constraints leave the scale free, so that steps need not change s. If not, s must
  /// be positive.
  bool scale_is_free = true;
  /// Leaves with so many edges that eliminating them would make a sparse system dense.
  std::vector<int> landmarks;

  [[nodiscard]] bool empty() const {
    return ties.empty() && boxes.empty() && !has_scale && landmarks.empty();
  }
};

}  // namespace linf
