#pragma once

#include <Eigen/Core>
#include <vector>

#include "linf/options.h"

namespace linf {

using Matrix34d = Eigen::Matrix<double, 3, 4>;

/// An undistorted camera. Depth is the third row of the matrix, scaled so that its first three
/// entries have unit length, and is positive in front of the camera.
struct Camera {
  /// Takes a homogeneous world point to a homogeneous pixel: K [R | t], or any 3x4 matrix whose
  /// left 3x3 is invertible. For a wide lens it is [R | t].
  /// Aligned for the widest vectors that Eigen may use, so that no compiler flag moves it.
  alignas(32) Matrix34d image_from_world = Matrix34d::Identity();
  /// Positive for a fisheye or spherical lens, whose observations are Scene::rays. The error is
  /// then the tangent of the angle to the observed ray, times this; depth is along that ray.
  double wide_focal_length = 0;

  [[nodiscard]] bool is_wide() const { return wide_focal_length > 0; }
  [[nodiscard]] Eigen::Vector3d centre() const;
  /// Moves the camera, keeping the left 3x3.
  void set_centre(const Eigen::Vector3d& centre);
};

/// One point seen by one camera. Indices count from 0.
struct Observation {
  int camera = 0;
  int point = 0;
  /// Undistorted. Unused if the camera is wide.
  Eigen::Matrix<double, 2, 1, Eigen::DontAlign> pixel = Eigen::Vector2d::Zero();
  /// In a Model: which of its image's keypoints it is, or -1. The solvers only pass it on.
  int keypoint = -1;
};

struct Scene {
  std::vector<Camera> cameras;
  std::vector<Eigen::Vector3d> points;
  std::vector<Observation> observations;
  /// Empty unless a camera is wide. Then one per observation: its direction in the camera's frame.
  std::vector<Eigen::Vector3d> rays;

  /// Throws an Error that names the first bad index, non-finite pixel or singular camera. Positions
  /// need not be finite: a camera's last column and a point are unknown if they are not.
  void validate() const;
};

/// The error of each observation; infinite where the point is not in front of the camera.
[[nodiscard]] std::vector<double> reprojection_errors(const Scene& scene, Norm norm = Norm::l2);

/// The connected parts of the camera-point graph, numbered by their first observation.
struct Parts {
  int count = 0;
  std::vector<int> of_camera;  ///< -1 for a camera that sees nothing.
  std::vector<int> of_point;   ///< -1 for a point that nothing sees.
};

[[nodiscard]] Parts connected_parts(const Scene& scene);

}  // namespace linf
