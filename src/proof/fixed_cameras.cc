#include "proof/fixed_cameras.h"

#include "proof/exact_centre.h"

namespace linf {

FixedCameras::FixedCameras(const std::vector<Camera>& cameras) {
  for (const Camera& camera : cameras) {
    const auto [centre, remainder] = split_centre(camera);
    centres_.insert(centres_.end(), centre.begin(), centre.end());
    // A pinhole's row is m1 - u m3, whose two terms are no larger than the row and m1 together. A
    // wide lens mixes all three rows of the matrix, with weights of at most 1.
    const auto left = camera.image_from_world.leftCols<3>();
    const Eigen::Vector3d sizes = left.cwiseAbs().rowwise().sum() / left.row(2).norm();
    const bool wide = camera.is_wide();
    rounding_limits_.push_back(wide ? camera.wide_focal_length * sizes.sum()
                                    : sizes.head<2>().maxCoeff());
    rounding_limits_.push_back(wide ? sizes.sum() : sizes[2]);
    rounding_limits_.push_back(remainder[0].magnitude() + remainder[1].magnitude() +
                               remainder[2].magnitude());
  }
}

}  // namespace linf
