#pragma once

#include <span>

#include "linf/scene.h"

namespace linf {

/// The largest of reprojection_errors over some observations, of a scene known to be valid.
[[nodiscard]] double largest_error(const Scene& scene, std::span<const int> observations,
                                   Norm norm);

}  // namespace linf
