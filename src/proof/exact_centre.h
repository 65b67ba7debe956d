#pragma once

#include <Eigen/Core>

#include "base/interval.h"
#include "linf/scene.h"

namespace linf {

/// A known position, as a double and what that leaves out. In earth-centred coordinates the last
/// place of a double is a nanometre, which a nearby camera magnifies to 1e-5 px.
struct ExactPosition {
  Eigen::Vector3d rounded = Eigen::Vector3d::Zero();
  /// Encloses the exact position minus `rounded`, and zero. So a proof holds for both.
  IntervalVector remainder;
};

/// The point that the camera's matrix takes to exactly zero. `rounded` is Camera::centre. The
/// remainder is not finite if the matrix is too near singular to tell.
[[nodiscard]] ExactPosition split_centre(const Camera& camera);

/// Encloses that point minus `near`, to the last digits of the difference.
[[nodiscard]] IntervalVector centre_beyond(const Camera& camera, const Eigen::Vector3d& near);

}  // namespace linf
