#include "mapper/refinement/bare_cameras.h"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "scene/calibration.h"

namespace linf {

Straightening::Straightening(const Scene& scene) {
  for (const Camera& camera : scene.cameras) {
    const Eigen::Matrix3d calibration = calibration_of(camera);
    shears_.push_back(camera.is_wide() ? 0 : calibration(0, 1) / calibration(1, 1));
    is_mirrored_ = is_mirrored_ || camera.image_from_world.leftCols<3>().determinant() < 0;
  }
}

bool Straightening::shears() const {
  constexpr double kVisibleShear = 1e-4;
  return std::ranges::any_of(shears_, [](double shear) { return std::abs(shear) > kVisibleShear; });
}

void Straightening::transform(double way, Scene& scene) const {
  const double sign = is_mirrored_ ? -1 : 1;
  for (std::size_t i = 0; i < shears_.size(); ++i) {
    Matrix34d& matrix = scene.cameras[i].image_from_world;
    matrix.row(0) -= way * shears_[i] * matrix.row(1);
    matrix.leftCols<3>() *= sign;
  }
  for (Eigen::Vector3d& point : scene.points) point *= sign;
  for (Observation& seen : scene.observations) {
    seen.pixel.x() -= way * shears_[seen.camera] * seen.pixel.y();
  }
}

}  // namespace linf
