// Through coordinates that are fixed to the earth, with z to the north pole and x to longitude 0.
#include "scene/geography.h"

#include <fmt/format.h>

#include <Eigen/Geometry>
#include <cmath>

#include "linf/error.h"
#include "scene/rotation.h"

namespace linf {
namespace {

constexpr double kEquatorialRadius = 6378137;
constexpr double kFlattening = 1 / 298.257223563;
constexpr double kSquaredEccentricity = kFlattening * (2 - kFlattening);

Eigen::Vector3d zenith_at(const GeographicPosition& position) {
  const double latitude = position.latitude * kDegree;
  const double longitude = position.longitude * kDegree;
  return {std::cos(latitude) * std::cos(longitude), std::cos(latitude) * std::sin(longitude),
          std::sin(latitude)};
}

Eigen::Vector3d earth_fixed(const GeographicPosition& position) {
  if (const std::string defect = defect_of(position); !defect.empty()) throw Error(defect);
  const Eigen::Vector3d up = zenith_at(position);
  const double radius = kEquatorialRadius / std::sqrt(1 - kSquaredEccentricity * up.z() * up.z());
  return (radius + position.altitude) * up -
         kSquaredEccentricity * radius * up.z() * Eigen::Vector3d::UnitZ();
}

}  // namespace

std::string defect_of(const GeographicPosition& position) {
  constexpr double kMostAltitude = 1e9;
  if (std::abs(position.latitude) <= 90 && std::abs(position.longitude) <= 360 &&
      std::abs(position.altitude) <= kMostAltitude)
    return "";
  return fmt::format("({}, {}, {}) is no latitude, longitude and altitude", position.latitude,
                     position.longitude, position.altitude);
}

Eigen::Vector3d local_position(const GeographicPosition& position,
                               const GeographicPosition& origin) {
  const Eigen::Vector3d offset = earth_fixed(position) - earth_fixed(origin);
  const Eigen::Vector3d up = zenith_at(origin);
  const Eigen::Vector3d east(-std::sin(origin.longitude * kDegree),
                             std::cos(origin.longitude * kDegree), 0);
  return {east.dot(offset), up.cross(east).dot(offset), up.dot(offset)};
}

}  // namespace linf
