// How messages name cameras and points.
#pragma once

#include <string>

#include "linf/options.h"

namespace linf {

[[nodiscard]] inline std::string camera_name(const Naming& naming, int camera) {
  return naming.camera ? naming.camera(camera) : "camera " + std::to_string(camera);
}

[[nodiscard]] inline std::string point_name(const Naming& naming, int point) {
  return naming.point ? naming.point(point) : "point " + std::to_string(point);
}

}  // namespace linf
