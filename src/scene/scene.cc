#include "linf/scene.h"

#include <fmt/core.h>

#include <Eigen/LU>
#include <limits>

#include "linf/error.h"

namespace linf {
namespace {

void validate_camera(const Camera& camera, std::size_t index) {
  if (!camera.image_from_world.allFinite() || !std::isfinite(camera.wide_focal_length)) {
    throw Error(fmt::format("camera {} holds a number that is not finite", index));
  }
  const Eigen::Matrix3d unit_rows = camera.image_from_world.leftCols<3>().rowwise().normalized();
  if (!(std::abs(unit_rows.determinant()) > 1e-12)) {
    throw Error(fmt::format("camera {} is singular: its left 3x3 has no inverse", index));
  }
}

void validate_observation(const Scene& scene, std::size_t index) {
  const Observation& observation = scene.observations[index];
  const auto require_index = [&](std::string_view what, int value, std::size_t count) {
    if (value < 0 || static_cast<std::size_t>(value) >= count) {
      throw Error(fmt::format("observation {} names {} {}, but there are {} {}s, counted from 0",
                              index, what, value, count, what));
    }
  };
  require_index("camera", observation.camera, scene.cameras.size());
  require_index("point", observation.point, scene.points.size());
  if (!scene.cameras[observation.camera].is_wide()) {
    if (observation.pixel.allFinite()) return;
    throw Error(fmt::format("observation {} has a pixel that is not finite", index));
  }
  if (scene.rays.empty() || !scene.rays[index].allFinite() || scene.rays[index].norm() == 0) {
    throw Error(
        fmt::format("observation {} is by a wide lens and needs a finite, non-zero ray", index));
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
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (!points[i].allFinite()) throw Error(fmt::format("point {} is not finite", i));
  }
  for (std::size_t i = 0; i < observations.size(); ++i) validate_observation(*this, i);
}

}  // namespace linf
