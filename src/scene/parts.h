#pragma once

#include "linf/scene.h"

namespace linf {

/// As connected_parts, without the points, and of a scene known to be valid.
[[nodiscard]] Parts parts_of_cameras(const Scene& scene);

}  // namespace linf
