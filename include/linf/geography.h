#pragma once

#include <Eigen/Core>

namespace linf {

/// On the WGS84 ellipsoid.
struct GeographicPosition {
  /// In degrees.
  double latitude = 0;
  double longitude = 0;
  /// In metres.
  double altitude = 0;
};

/// East, north and up from the origin, in metres. Throws an Error for a position that is none.
[[nodiscard]] Eigen::Vector3d local_position(const GeographicPosition& position,
                                             const GeographicPosition& origin);

}  // namespace linf
