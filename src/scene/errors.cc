// Reprojection errors.
#include <vector>

#include "base/norms.h"
#include "base/parallel.h"
#include "linf/scene.h"
#include "scene/observation_rows.h"

namespace linf {
namespace {

constexpr std::size_t kGrain = 4096;

/// Measures from the camera's centre, which keeps its digits where coordinates are large.
double error_of(const Scene& scene, std::size_t k, const Eigen::Vector3d& centre, Norm norm) {
  const auto rows = observation_rows<double>(scene, k);
  const Eigen::Vector3d y = Eigen::Matrix3d::Map(rows.data()).transpose() *
                            (scene.points[scene.observations[k].point] - centre);
  return ratio_error(norm, y.x(), y.y(), y.z());
}

}  // namespace

std::vector<double> reprojection_errors(const Scene& scene, Norm norm) {
  scene.validate();
  std::vector<Eigen::Vector3d> centres;
  centres.reserve(scene.cameras.size());
  for (const Camera& camera : scene.cameras) centres.push_back(camera.centre());
  std::vector<double> errors(scene.observations.size());
  parallel_ranges(errors.size(), kGrain, [&](std::size_t begin, std::size_t end) {
    for (std::size_t k = begin; k < end; ++k) {
      errors[k] = error_of(scene, k, centres[scene.observations[k].camera], norm);
    }
  });
  return errors;
}

}  // namespace linf
