// A free point or camera can always satisfy one observation. So if all of its observations were
// removed, one of them could have stayed, and no conflict can explain its removal.
#include "problems/known_rotations/last_views.h"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "base/indices.h"

namespace linf {

void warn_of_last_views(const Scene& scene, const Constraints* constraints, bool cameras_move,
                        Summary& summary) {
  std::vector<bool> is_camera_held(scene.cameras.size(), !cameras_move);
  std::vector<bool> is_point_held(scene.points.size());
  const auto hold = [&](const Observation& seen) {
    is_camera_held[seen.camera] = true;
    is_point_held[seen.point] = true;
  };
  for (const int k : complement(summary.removed, scene.observations.size())) {
    hold(scene.observations[k]);
  }
  if (constraints != nullptr) {
    const KnownPositions& known = constraints->known();
    for (const int point : known.fixed_points) is_point_held[point] = true;
    for (const int camera : known.fixed_cameras) is_camera_held[camera] = true;
    for (const CentreBox& box : known.centre_boxes) is_camera_held[box.camera] = true;
    for (const RigLink& link : known.rig_links) {
      is_camera_held[link.camera] = is_camera_held[link.reference] = true;
    }
  }
  int last_views = 0;
  for (const int k : summary.removed) {
    const Observation& seen = scene.observations[k];
    if (is_camera_held[seen.camera] && is_point_held[seen.point]) continue;
    hold(seen);
    ++last_views;
  }
  if (last_views == 0) return;
  const int others = static_cast<int>(summary.removed.size()) - last_views;
  summary.warnings.push_back(fmt::format(
      "{} of the {} removed observations went only because a point{} would have been left with "
      "one. That leaves {}, {}.",
      last_views, summary.removed.size(), cameras_move ? " or a camera" : "", others,
      others == summary.least_outliers()
          ? "which is proved to be the fewest"
          : fmt::format("and at least {} must go", summary.least_outliers())));
}

}  // namespace linf
