#include "io/pose.h"

#include <Eigen/Geometry>
#include <cmath>

namespace linf::io {

using Eigen::Matrix3d;
using Eigen::Vector3d;
using Eigen::Vector4d;

Vector4d Pose::quaternion() const {
  if (quaternion_) return *quaternion_;
  const Eigen::Quaterniond q = Eigen::Quaterniond(rotation_).normalized();
  return {q.w(), q.x(), q.y(), q.z()};
}

Vector3d Pose::backward_angle_axis() const {
  if (angle_axis_) return *angle_axis_;
  const Eigen::AngleAxisd turn(turned_about(rotation_));
  return turn.angle() * turn.axis();
}

// A rounded matrix is not quite orthogonal, and its transpose would move a far-off centre.
Vector3d Pose::centre() const { return centre_ ? *centre_ : -rotation_.inverse() * translation_; }

void Pose::set_rotation(const Matrix3d& rotation) {
  *this = {};
  rotation_ = rotation;
}

void Pose::set_quaternion(const Vector4d& wxyz) {
  const double largest = wxyz.cwiseAbs().maxCoeff();
  set_rotation(Matrix3d::Zero());
  quaternion_ = wxyz;
  if (largest == 0) return;
  const Vector4d q = (wxyz / largest).normalized();
  rotation_ = Eigen::Quaterniond(q[0], q[1], q[2], q[3]).toRotationMatrix();
}

void Pose::set_backward_angle_axis(const Vector3d& angle_axis) {
  set_rotation(turned_about(
      Eigen::AngleAxisd(angle_axis.norm(), angle_axis.normalized()).toRotationMatrix()));
  angle_axis_ = angle_axis;
}

void Pose::set_translation(const Vector3d& translation) {
  translation_ = translation;
  centre_.reset();
}

void Pose::set_centre(const Vector3d& centre) {
  translation_ = -rotation_ * centre;
  centre_ = centre;
}

void Pose::normalise() {
  constexpr double kRounding = 1e-14;
  const bool unit = !quaternion_ || std::abs(quaternion_->norm() - 1) <= kRounding;
  if (unit && is_rotation(rotation_, kRounding)) return;
  const Vector3d position = centre();
  set_rotation(nearest_rotation(rotation_));
  set_centre(position);
}

Pose Pose::mended(CameraAxes axes, bool transposed) const {
  const Matrix3d rotation = transposed ? rotation_.transpose() : rotation_;
  Pose result;
  result.set_rotation(axes == CameraAxes::opengl ? turned_about(rotation) : rotation);
  // The translation of world from camera is the centre.
  result.set_centre(transposed && !centre_ ? translation_ : centre());
  return result;
}

Pose Pose::inverse() const {
  Pose result;
  result.rotation_ = rotation_.transpose();
  result.translation_ = -result.rotation_ * translation_;
  return result;
}

Pose Pose::after(const Pose& first) const {
  Pose result;
  result.rotation_ = rotation_ * first.rotation_;
  result.translation_ = rotation_ * first.translation_ + translation_;
  return result;
}

Pose pose_of(const Camera& camera, const Matrix3d& calibration) {
  const Matrix3d left = camera.image_from_world.leftCols<3>();
  Pose pose;
  pose.set_rotation(calibration.inverse() * left / left.row(2).norm());
  pose.set_translation(-pose.rotation() * camera.centre());
  return pose;
}

Matrix34d camera_matrix(const Matrix3d& calibration, const Pose& pose) {
  Matrix34d matrix;
  matrix.leftCols<3>() = calibration * pose.rotation();
  matrix.col(3) = calibration * pose.translation();
  return matrix;
}

}  // namespace linf::io
