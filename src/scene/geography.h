#pragma once

#include <string>

#include "linf/geography.h"

namespace linf {

/// Why this is no place on the earth, or nothing.
[[nodiscard]] std::string defect_of(const GeographicPosition& position);

[[nodiscard]] inline GeographicPosition geographic(const Eigen::Vector3d& numbers) {
  return {numbers.x(), numbers.y(), numbers.z()};
}

}  // namespace linf
