#include "scene/pose.h"

#include <Eigen/Geometry>
#include <cmath>

#include "scene/intrinsics.h"

namespace linf {

using Eigen::Matrix3d;
using Eigen::Vector3d;

Quaternion Pose::quaternion() const {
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

void Pose::set_quaternion(const Quaternion& quaternion) {
  const double largest = quaternion.cwiseAbs().maxCoeff();
  set_rotation(Matrix3d::Zero());
  quaternion_ = quaternion;
  if (largest == 0) return;
  const Quaternion q = (quaternion / largest).normalized();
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

Pose normalised(const Pose& pose) {
  constexpr double kRounding = 1e-14;
  if (std::abs(pose.quaternion().norm() - 1) <= kRounding &&
      is_rotation(pose.rotation(), kRounding)) {
    return pose;
  }
  Pose result;
  result.set_rotation(nearest_rotation(pose.rotation()));
  result.set_centre(pose.centre());
  return result;
}

Pose mended(const Pose& pose, CameraAxes axes, bool transposed) {
  const Matrix3d rotation = transposed ? pose.rotation().transpose() : pose.rotation();
  Pose result;
  result.set_rotation(axes == CameraAxes::opengl ? turned_about(rotation) : rotation);
  // The translation of world from camera is the centre.
  result.set_centre(transposed && !pose.was_given_centre() ? pose.translation() : pose.centre());
  return result;
}

bool is_same_pose(const Pose& first, const Pose& second) {
  return first.rotation() == second.rotation() && (first.translation() == second.translation() ||
                                                   !(first.is_placed() || second.is_placed()));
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

Camera camera_of(const Lens& lens, const Pose& pose) {
  return {camera_matrix(lens.calibration(), pose), lens.wide_focal_length()};
}

Lens bare_lens(const Camera& camera) {
  if (camera.is_wide()) {
    Lens lens{Projection::fisheye};
    lens.set(Term::f, camera.wide_focal_length);
    return lens;
  }
  const Matrix3d calibration = calibration_of(camera);
  const double rounding = 1e-10 * calibration(0, 0);
  Lens lens;
  lens.set(Term::f, calibration(0, 0));
  if (std::abs(calibration(1, 1) - calibration(0, 0)) > rounding) {
    lens.set(Term::fy, calibration(1, 1));
  }
  if (calibration.col(2).head<2>().norm() > rounding) {
    lens.set(Term::cx, calibration(0, 2));
    lens.set(Term::cy, calibration(1, 2));
  }
  return lens;
}

Lens image_lens(const Model& model, int image) {
  return model.image_intrinsics.empty() ? bare_lens(model.scene.cameras[image])
                                        : lens_of(model.intrinsics[model.image_intrinsics[image]]);
}

std::optional<Pose> find_pose(const Model& model, int image) {
  // Single precision passes; anything that would move a pixel visibly does not.
  constexpr double kTolerance = 1e-6;
  const Camera& camera = model.scene.cameras[image];
  const Lens lens = image_lens(model, image);
  const double wide_focal_length = lens.wide_focal_length();
  if (std::abs(std::max(camera.wide_focal_length, 0.0) - wide_focal_length) >
      kTolerance * wide_focal_length) {
    return std::nullopt;
  }
  const Matrix34d& matrix = camera.image_from_world;
  if (!model.stored_poses.empty()) {
    Pose pose = model.stored_poses[image];
    const Matrix34d stored = camera_matrix(lens.calibration(), pose);
    if (matrix.leftCols<3>() == stored.leftCols<3>()) {
      const bool is_still_unknown = !pose.is_placed() && !matrix.allFinite();
      if (matrix != stored && !is_still_unknown) pose.set_centre(camera.centre());
      return pose;
    }
  }
  const Matrix3d rotation = pose_of(camera, lens.calibration()).rotation();
  if (!is_rotation(rotation, kTolerance)) return std::nullopt;
  Pose pose;
  pose.set_rotation(nearest_rotation(rotation));
  pose.set_centre(camera.centre());
  return pose;
}

}  // namespace linf
