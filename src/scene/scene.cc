#include "linf/scene.h"

#include <fmt/format.h>

#include <Eigen/LU>
#include <limits>

#include "linf/error.h"
#include "proof/constraints.h"

namespace linf {
namespace {

void validate_camera(const Camera& camera, std::size_t index) {
  if (!camera.image_from_world.leftCols<3>().allFinite() ||
      !std::isfinite(camera.wide_focal_length)) {
    throw Error(fmt::format("camera {} holds a number that is not finite", index));
  }
  const Eigen::Matrix3d unit_rows = camera.image_from_world.leftCols<3>().rowwise().normalized();
  if (!(std::abs(unit_rows.determinant()) > 1e-12)) {
    throw Error(fmt::format("camera {} is singular: its left 3x3 has no inverse", index));
  }
}

[[noreturn]] void refuse_index(std::size_t observation, std::string_view what, int value,
                               std::size_t count) {
  throw Error(fmt::format("observation {} names {} {}, but there are {} {}s, counted from 0",
                          observation, what, value, count, what));
}

void validate_observations(const Scene& scene) {
  const std::size_t cameras = scene.cameras.size();
  const std::size_t points = scene.points.size();
  for (std::size_t k = 0; k < scene.observations.size(); ++k) {
    const auto& [camera, point, pixel, keypoint] = scene.observations[k];
    if (static_cast<std::size_t>(camera) >= cameras) refuse_index(k, "camera", camera, cameras);
    if (static_cast<std::size_t>(point) >= points) refuse_index(k, "point", point, points);
    if (!scene.cameras[camera].is_wide()) {
      if (std::isfinite(pixel.x()) && std::isfinite(pixel.y())) continue;
      throw Error(fmt::format("observation {} has a pixel that is not finite", k));
    }
    if (scene.rays.empty() || !scene.rays[k].allFinite() || scene.rays[k].norm() == 0) {
      throw Error(
          fmt::format("observation {} is by a wide lens and needs a finite, non-zero ray", k));
    }
  }
}

}  // namespace

Eigen::Vector3d Camera::centre() const {
  return -image_from_world.leftCols<3>().partialPivLu().solve(image_from_world.col(3));
}

void Camera::set_centre(const Eigen::Vector3d& centre) {
  image_from_world.col(3) = -image_from_world.leftCols<3>() * centre;
}

void Scene::validate() const {
  constexpr std::size_t kMaxCount = std::numeric_limits<int>::max() / 4;
  if (cameras.size() + points.size() > kMaxCount || observations.size() > kMaxCount) {
    throw Error(
        fmt::format("a scene holds at most {} observations, and as many points", kMaxCount));
  }
  if (!rays.empty() && rays.size() != observations.size()) {
    throw Error(
        fmt::format("there are {} rays for {} observations", rays.size(), observations.size()));
  }
  for (std::size_t i = 0; i < cameras.size(); ++i) validate_camera(cameras[i], i);
  validate_observations(*this);
}

Parts connected_parts(const Scene& scene) {
  scene.validate();
  const Groups groups = observations_by_part(scene, nullptr);
  Parts parts{static_cast<int>(groups.size()), std::vector<int>(scene.cameras.size(), -1),
              std::vector<int>(scene.points.size(), -1)};
  for (int part = 0; part < parts.count; ++part) {
    for (const int k : groups[part]) {
      const Observation& observation = scene.observations[k];
      parts.of_camera[observation.camera] = parts.of_point[observation.point] = part;
    }
  }
  return parts;
}

}  // namespace linf
