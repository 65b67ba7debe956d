// What an observation measures. With d = X - C, the rows A give
//
//   A d = (residual times depth, depth).
//
// For a camera with left 3x3 rows m1, m2, m3, scaled so that |m3| = 1, and a pixel (u, v), they are
// m1 - u m3, m2 - v m3 and m3. For a wide lens they are f e1, f e2 and e3, where e3 is the observed
// ray and e1, e2 are the camera's x and y axes after the shortest turn of its axis onto that ray.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>

#include "linf/scene.h"

namespace linf {

/// A row-major 3x3, in doubles for the solver or in intervals for the proof.
template <typename Number>
std::array<Number, 9> observation_rows(const Scene& scene, std::size_t index) {
  using std::sqrt;
  const Observation& observation = scene.observations[index];
  const Camera& camera = scene.cameras[observation.camera];
  const auto m = [&](int row, int column) { return Number(camera.image_from_world(row, column)); };
  const Number scale = Number(1) / sqrt(m(2, 0) * m(2, 0) + m(2, 1) * m(2, 1) + m(2, 2) * m(2, 2));
  std::array<Number, 9> rows;
  if (!camera.is_wide()) {
    for (int j = 0; j < 3; ++j) {
      rows[j] = (m(0, j) - Number(observation.pixel.x()) * m(2, j)) * scale;
      rows[3 + j] = (m(1, j) - Number(observation.pixel.y()) * m(2, j)) * scale;
      rows[6 + j] = m(2, j) * scale;
    }
    return rows;
  }
  const Eigen::Vector3d& ray = scene.rays[index];
  const Number size =
      sqrt(Number(ray.x()) * ray.x() + Number(ray.y()) * ray.y() + Number(ray.z()) * ray.z());
  const Number x = Number(ray.x()) / size;
  const Number y = Number(ray.y()) / size;
  const Number z = Number(ray.z()) / size;
  // Behind the camera the turn starts from the backward axis, where it is well conditioned.
  const Number side = ray.z() >= 0 ? 1.0 : -1.0;
  const Number bend = Number(1) / (Number(1) + side * z);
  const Number focal = scale * camera.wide_focal_length;
  for (int j = 0; j < 3; ++j) {
    const Number lean = (x * m(0, j) + y * m(1, j)) * bend + side * m(2, j);
    rows[j] = (m(0, j) - x * lean) * focal;
    rows[3 + j] = (m(1, j) - y * lean) * focal;
    rows[6 + j] = (x * m(0, j) + y * m(1, j) + z * m(2, j)) * scale;
  }
  return rows;
}

}  // namespace linf
