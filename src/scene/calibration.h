#pragma once

#include "linf/scene.h"

namespace linf {

/// The upper triangular K, with a positive diagonal that ends in 1, for which the camera's left 3x3
/// is a positive multiple of K times an orthogonal matrix.
[[nodiscard]] Eigen::Matrix3d calibration_of(const Camera& camera);

}  // namespace linf
