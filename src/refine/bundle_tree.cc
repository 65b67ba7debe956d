#include "refine/bundle_tree.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <map>
#include <queue>
#include <tuple>

#include "scene/rotation.h"

namespace linf {

CameraTree::CameraTree(const Bundle& bundle) : anchors_(bundle.points.size(), -1) {
  // Each view is paired with so many before it in its track, which keeps long tracks cheap.
  constexpr std::size_t kReach = 3;
  const std::vector<Measurement>& all = bundle.measurements;
  std::vector<std::map<int, int>> shared(bundle.cameras.size());
  for (std::size_t k = 0; k < all.size(); ++k) {
    anchors_[all[k].point] = all[k].camera;
    for (std::size_t j = k - std::min(k, kReach); j < k; ++j) {
      if (all[j].point != all[k].point) continue;
      ++shared[all[j].camera][all[k].camera];
      ++shared[all[k].camera][all[j].camera];
    }
  }
  std::vector<int> depths(shared.size(), -1);
  std::priority_queue<std::tuple<int, int, int>> front;  // Prim's: points, parent, child.
  for (int root = 0; root < std::ssize(shared); ++root) {
    for (front.emplace(0, root, root); !front.empty();) {
      const auto [points, parent, child] = front.top();
      front.pop();
      if (depths[child] >= 0) continue;
      depths[child] = depths[parent] + 1;
      depth_ = std::max(depth_, depths[child]);
      if (child != parent) edges_.push_back({parent, child});
      for (const auto& [other, count] : shared[child]) front.emplace(count, child, other);
    }
  }
}

void CameraTree::retake_step(const Bundle& from, std::span<const Eigen::Vector3d> turns,
                             Bundle& to) const {
  using Eigen::Vector3d;
  std::vector<Vector3d> shifts;
  for (std::size_t i = 0; i < from.cameras.size(); ++i)
    shifts.emplace_back(to.cameras[i].centre - from.cameras[i].centre);
  const auto carry = [&](int camera, const Vector3d& place, const Vector3d& shift) -> Vector3d {
    const Vector3d local = from.cameras[camera].direction_to(place);
    const Vector3d moved = local + turns[camera].cross(local) +
                           from.cameras[camera].rotation * (shift - shifts[camera]);
    return to.cameras[camera].centre + to.cameras[camera].rotation.transpose() * moved;
  };
  for (const auto& [parent, child] : edges_) {
    const Eigen::Matrix3d relative =
        from.cameras[child].rotation * from.cameras[parent].rotation.transpose();
    // Rounding would otherwise grow along the chain, step after step.
    to.cameras[child].rotation =
        Eigen::Quaterniond(rotation_by(turns[child] - relative * turns[parent]) * relative *
                           to.cameras[parent].rotation)
            .normalized()
            .toRotationMatrix();
    to.cameras[child].centre = carry(parent, from.cameras[child].centre, shifts[child]);
  }
  for (std::size_t i = 0; i < anchors_.size(); ++i) {
    if (anchors_[i] >= 0)
      to.points[i] = carry(anchors_[i], from.points[i], to.points[i] - from.points[i]);
  }
}

}  // namespace linf
