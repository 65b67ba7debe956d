// Building awkward scenes, and judging the models that come back.
#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <string_view>
#include <vector>

#include "linf/generate.h"
#include "linf/known_rotations.h"

namespace linf::test {

inline Scene small_ring(double noise, std::uint64_t seed = 0) {
  return generate_scene({.cameras = 8, .points = 120, .noise = noise, .seed = seed}).scene;
}

/// Adds the exact projection of a point, moved by `offset`.
inline void observe(Scene& scene, int camera, int point,
                    const Eigen::Vector2d& offset = Eigen::Vector2d::Zero()) {
  const Matrix34d& matrix = scene.cameras[camera].image_from_world;
  const Eigen::Vector3d image = matrix.leftCols<3>() * scene.points[point] + matrix.col(3);
  scene.observations.push_back({camera, point, image.head<2>() / image.z() + offset});
}

/// Adds `other` as a part of its own.
inline void append(Scene& scene, const Scene& other) {
  for (Observation observation : other.observations) {
    observation.camera += static_cast<int>(scene.cameras.size());
    observation.point += static_cast<int>(scene.points.size());
    scene.observations.push_back(observation);
  }
  scene.cameras.insert(scene.cameras.end(), other.cameras.begin(), other.cameras.end());
  scene.points.insert(scene.points.end(), other.points.begin(), other.points.end());
}

/// An exact scene but for one image that is twice in a track, at +(1, 1) and -(1, 1).
inline Scene with_split_observation() {
  Scene scene = small_ring(0);
  scene.observations.push_back(scene.observations.front());
  scene.observations.front().pixel += Eigen::Vector2d(1, 1);
  scene.observations.back().pixel -= Eigen::Vector2d(1, 1);
  return scene;
}

/// Leaves the solver nothing but rotations and pixels.
inline Scene without_positions(Scene scene) {
  for (Camera& camera : scene.cameras) camera.image_from_world.col(3).setZero();
  for (Eigen::Vector3d& point : scene.points) point.setZero();
  return scene;
}

inline double rms_error(const Scene& scene) {
  double sum = 0;
  for (const double error : reprojection_errors(scene)) sum += error * error;
  return std::sqrt(sum / static_cast<double>(scene.observations.size()));
}

inline bool warns_of(const Summary& summary, std::string_view words) {
  return std::ranges::any_of(summary.warnings, [&](const std::string& warning) {
    return warning.find(words) != std::string::npos;
  });
}

/// The numbers are finite, max_error is the returned model's, and the bound verifies.
inline void expect_truthful(const Scene& input, const KnownRotationsResult& result) {
  std::vector<double> errors = reprojection_errors(result.scene, result.norm);
  for (const int k : result.removed) errors[k] = 0;
  errors.push_back(0);
  EXPECT_TRUE(std::isfinite(result.max_error));
  EXPECT_NEAR(std::ranges::max(errors), result.max_error, 1e-7);
  EXPECT_LE(result.lower_bound, result.max_error);
  const Verification verification = verify(input, result.certificate);
  EXPECT_TRUE(verification.valid) << verification.message;
  EXPECT_GE(verification.lower_bound, result.lower_bound);
}

}  // namespace linf::test
