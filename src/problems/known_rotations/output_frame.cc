#include "problems/known_rotations/output_frame.h"

#include <algorithm>
#include <vector>

#include "base/parallel.h"

namespace linf {
namespace {

/// The median distance from `origin` of at most a few hundred of the part's points.
template <typename PointAt>
double typical_distance(std::size_t count, const Eigen::Vector3d& origin, const PointAt& point_at) {
  std::vector<double> distances;
  for (std::size_t i = 0; i < count; i += count / 256 + 1)
    distances.push_back((point_at(i) - origin).norm());
  const auto middle = distances.begin() + static_cast<std::ptrdiff_t>(distances.size() / 2);
  std::ranges::nth_element(distances, middle);
  return *middle;
}

}  // namespace

Placement onto_stored(const Scene& stored, const SceneNetwork& part, std::span<const double> x) {
  std::vector<Destination> centres;
  for (std::size_t i = 0; i < part.cameras().size(); ++i) {
    const Eigen::Vector3d centre = stored.cameras[part.cameras()[i]].centre();
    centres.push_back({part.camera_in(x, i), centre, centre});
  }
  const std::size_t points = part.points().size();
  const double solved = typical_distance(points, centres.front().position,
                                         [&](std::size_t i) { return part.point_in(x, i); });
  const double wanted = typical_distance(
      points, centres.front().min, [&](std::size_t i) { return stored.points[part.points()[i]]; });
  const bool points_are_usable = wanted > 1e-9 * centres.front().min.norm();
  const Placement fallback{solved > 0 ? (points_are_usable ? wanted : 1) / solved : 1};
  return place_within({.preferred = centres, .fallback = fallback}).value_or(fallback);
}

void place(const SceneNetwork& part, std::span<const double> x, const Placement& placement,
           Scene& scene) {
  for (std::size_t i = 0; i < part.cameras().size(); ++i) {
    scene.cameras[part.cameras()[i]].set_centre(placement(part.camera_in(x, i)));
  }
  parallel_ranges(part.points().size(), 4096, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      scene.points[part.points()[i]] = placement(part.point_in(x, i));
    }
  });
}

}  // namespace linf
