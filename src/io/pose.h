#pragma once

#include <Eigen/Core>
#include <optional>

#include "linf/model.h"
#include "scene/calibration.h"
#include "scene/rotation.h"

namespace linf::io {

/// P = R X + t, looking along +z with y down. It remembers the numbers it was made from, so that
/// what has not changed is written back exactly.
class Pose {
 public:
  [[nodiscard]] const Eigen::Matrix3d& rotation() const { return rotation_; }
  [[nodiscard]] const Eigen::Vector3d& translation() const { return translation_; }
  /// w first, and not always of unit length.
  [[nodiscard]] Eigen::Vector4d quaternion() const;
  /// Of the camera that looks along -z with y up, as BAL stores it.
  [[nodiscard]] Eigen::Vector3d backward_angle_axis() const;
  [[nodiscard]] Eigen::Vector3d centre() const;

  /// The rotation is set before the position. A zero quaternion gives a zero matrix.
  void set_rotation(const Eigen::Matrix3d& rotation);
  void set_quaternion(const Eigen::Vector4d& wxyz);
  void set_backward_angle_axis(const Eigen::Vector3d& angle_axis);
  void set_translation(const Eigen::Vector3d& translation);
  void set_centre(const Eigen::Vector3d& centre);

  /// Makes a rounded rotation exact, about the same centre.
  void normalise();

  /// The pose that was meant by a writer with other axes, or with world from camera.
  [[nodiscard]] Pose mended(CameraAxes axes, bool transposed) const;

  [[nodiscard]] bool is_placed() const { return translation_.allFinite(); }
  [[nodiscard]] Pose inverse() const;
  /// c_from_b.after(b_from_a) is c_from_a.
  [[nodiscard]] Pose after(const Pose& first) const;

 private:
  Eigen::Matrix3d rotation_ = Eigen::Matrix3d::Identity();
  Eigen::Vector3d translation_ = Eigen::Vector3d::Zero();
  std::optional<Eigen::Vector4d> quaternion_;
  std::optional<Eigen::Vector3d> angle_axis_;
  std::optional<Eigen::Vector3d> centre_;
};

/// Between a camera frame that looks along -z with y up and one that looks along +z, either way.
template <typename Matrix>
Matrix turned_about(Matrix rows) {
  rows.template bottomRows<2>() *= -1;
  return rows;
}

/// Files round their matrices, some to a few digits.
inline constexpr double kStoredRotationTolerance = 1e-2;

/// What is left of the camera without its scale and its calibration_of.
Pose pose_of(const Camera& camera, const Eigen::Matrix3d& calibration);
/// K [R | t].
Matrix34d camera_matrix(const Eigen::Matrix3d& calibration, const Pose& pose);

}  // namespace linf::io
