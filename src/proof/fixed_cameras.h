#pragma once

#include <span>
#include <vector>

#include "linf/scene.h"

namespace linf {

/// The cameras of a triangulation: their centres as doubles, and how far those and observation_rows
/// may be from the exact numbers, for which the bounds hold.
class FixedCameras {
 public:
  explicit FixedCameras(const std::vector<Camera>& cameras);

  [[nodiscard]] Eigen::Vector3d centre(int camera) const {
    return Eigen::Vector3d::Map(&centres_[3 * camera]);
  }
  [[nodiscard]] std::span<const double> centres() const { return centres_; }
  /// Three numbers for each camera:
  /// 0. An entry e of an observation's residual rows is off by at most 64 epsilon (|e| + this).
  /// 1. This is at least the 1-norm of a depth row, whose entries are off by 64 epsilon times it.
  /// 2. The centre is off by at most this, in the 1-norm.
  [[nodiscard]] std::span<const double> rounding_limits() const { return rounding_limits_; }

 private:
  std::vector<double> centres_;
  std::vector<double> rounding_limits_;
};

}  // namespace linf
