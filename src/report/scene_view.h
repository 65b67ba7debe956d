// What the report's 3D view draws: a sample of the scene, in a frame made for looking at it.
#pragma once

#include <Eigen/Core>
#include <array>
#include <vector>

#include "linf/scene.h"

namespace linf {

/// Centred on the bulk of the scene, which fits in about the unit ball, with y down the images.
struct SceneView {
  std::vector<Eigen::Vector3d> points;
  std::vector<double> point_errors;  ///< The largest error of each of those points.
  /// The centre, then the unit directions right, down and ahead.
  std::vector<std::array<Eigen::Vector3d, 4>> cameras;
  /// From the camera to the point of each observation in the support.
  std::vector<std::array<Eigen::Vector3d, 2>> support;
  /// How many have a kept observation, sampled or not.
  int point_count = 0;
  int camera_count = 0;

  /// How the scene's own coordinates are brought into this frame.
  Eigen::Vector3d origin = Eigen::Vector3d::Zero();
  Eigen::Matrix3d rotation = Eigen::Matrix3d::Identity();
  double radius = 1;

  [[nodiscard]] Eigen::Vector3d place(const Eigen::Vector3d& position) const {
    return rotation * (position - origin) / radius;
  }
};

SceneView view_of(const Scene& scene, const std::vector<double>& errors,
                  const std::vector<bool>& kept, const std::vector<int>& support, int max_points);

/// Whether the camera and the point both have a position.
bool is_placed(const Scene& scene, const Observation& seen);

}  // namespace linf
