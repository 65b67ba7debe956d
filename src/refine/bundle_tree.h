// A step that bends a long chain of cameras turns its far end through many degrees. Added to the
// positions as it stands, it stretches that end, so only short steps are taken and the adjustment
// creeps. The same step, applied to each camera relative to a neighbour and to each point relative
// to a camera, agrees to first order and keeps every neighbourhood rigid.
//
// With a turn w and a shift dC of a camera, a place at d = R (X - C) in its axes moves by
//
//   w x d + R (dX - dC),
//
// and a neighbour's rotation Q = R' R^T relative to it turns by w' - Q w.
#pragma once

#include <array>
#include <vector>

#include "scene/bundle.h"

namespace linf {

/// A spanning forest of the cameras, along the pairs that share the most points.
class CameraTree {
 public:
  explicit CameraTree(const Bundle& bundle);

  /// `to` is a linear step from `from`, with these turns, which may exceed a whole circle. Takes
  /// that step along the tree instead.
  void retake_step(const Bundle& from, std::span<const Eigen::Vector3d> turns, Bundle& to) const;
  /// The most edges between a camera and its root.
  [[nodiscard]] int depth() const { return depth_; }

 private:
  /// A parent and its child. Each parent comes as a child first, unless it is a root.
  std::vector<std::array<int, 2>> edges_;
  /// A camera that sees each point, or -1.
  std::vector<int> anchors_;
  int depth_ = 0;
};

}  // namespace linf
