// Reprojection errors.
#include <vector>

#include "base/norms.h"
#include "base/parallel.h"
#include "linf/scene.h"
#include "proof/observation_rows.h"

namespace linf {
namespace {

constexpr std::size_t kGrain = 4096;

}  // namespace

std::vector<double> reprojection_errors(const Scene& scene, Norm norm) {
  scene.validate();
  std::vector<Eigen::Vector3d> centres;
  centres.reserve(scene.cameras.size());
  for (const Camera& camera : scene.cameras) centres.push_back(camera.centre());
  std::vector<double> errors(scene.observations.size());
  parallel_ranges(errors.size(), kGrain, [&](std::size_t begin, std::size_t end) {
    for (std::size_t k = begin; k < end; ++k) {
      const Observation& observation = scene.observations[k];
      const auto rows = observation_rows<double>(scene, k);
      // Measuring from the camera's centre keeps the digits where coordinates are large.
      const Eigen::Vector3d y = Eigen::Matrix3d::Map(rows.data()).transpose() *
                                (scene.points[observation.point] - centres[observation.camera]);
      errors[k] = ratio_error(norm, y.x(), y.y(), y.z());
    }
  });
  return errors;
}

}  // namespace linf
