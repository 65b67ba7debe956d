#include "scene/errors.h"

#include <algorithm>
#include <vector>

#include "base/norms.h"
#include "base/parallel.h"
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

double largest_error(const Scene& scene, std::span<const int> observations, Norm norm) {
  std::vector<Eigen::Vector3d> centres(scene.cameras.size());
  std::vector<char> known(scene.cameras.size());
  for (const int k : observations) {
    const int camera = scene.observations[k].camera;
    if (known[camera] == 0) centres[camera] = scene.cameras[camera].centre();
    known[camera] = 1;
  }
  std::vector<double> largest(observations.size() / kGrain + 1, 0.0);
  parallel_ranges(observations.size(), kGrain, [&](std::size_t begin, std::size_t end) {
    double worst = 0;
    for (const int k : observations.subspan(begin, end - begin)) {
      worst = std::max(worst, error_of(scene, k, centres[scene.observations[k].camera], norm));
    }
    largest[begin / kGrain] = worst;
  });
  return std::ranges::max(largest);
}

}  // namespace linf
