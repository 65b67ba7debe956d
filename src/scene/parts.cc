#include "scene/parts.h"

#include <utility>

#include "base/disjoint_sets.h"

namespace linf {

Parts parts_of_cameras(const Scene& scene) {
  // Each point joins its cameras to the first that saw it.
  std::vector<int> first_camera(scene.points.size(), -1);
  std::vector<int> cameras_in_order;
  std::vector<char> is_listed(scene.cameras.size());
  DisjointSets sets(scene.cameras.size());
  for (const Observation& observation : scene.observations) {
    if (std::exchange(is_listed[observation.camera], 1) == 0) {
      cameras_in_order.push_back(observation.camera);
    }
    int& first = first_camera[observation.point];
    if (first < 0) first = observation.camera;
    if (sets.join(first, observation.camera) && sets.sets() == 1) break;
  }
  Parts parts{0, std::vector<int>(scene.cameras.size(), -1)};
  for (const int camera : cameras_in_order) {
    int& part = parts.of_camera[sets.find(camera)];
    if (part < 0) part = parts.count++;
    parts.of_camera[camera] = part;
  }
  return parts;
}

Parts connected_parts(const Scene& scene) {
  scene.validate();
  Parts parts = parts_of_cameras(scene);
  parts.of_point.assign(scene.points.size(), -1);
  for (const Observation& observation : scene.observations) {
    parts.of_point[observation.point] = parts.of_camera[observation.camera];
  }
  return parts;
}

}  // namespace linf
