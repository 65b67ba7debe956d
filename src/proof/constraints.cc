#include "proof/constraints.h"

#include <fmt/format.h>

#include <string_view>
#include <utility>

#include "base/components.h"
#include "base/indices.h"
#include "linf/error.h"

namespace linf {
namespace {

void require_known(std::string_view field, std::size_t place, int index, std::size_t count) {
  if (index >= 0 && static_cast<std::size_t>(index) < count) return;
  throw Error(fmt::format("{}[{}] names index {}, but the scene has {}, counted from 0", field,
                          place, index, count));
}

void validate_known_positions(const Scene& scene, const KnownPositions& known) {
  const std::size_t cameras = scene.cameras.size();
  for (std::size_t i = 0; i < known.fixed_cameras.size(); ++i) {
    const int camera = known.fixed_cameras[i];
    require_known("fixed_cameras", i, camera, cameras);
    if (scene.cameras[camera].image_from_world.allFinite()) continue;
    throw Error(fmt::format("camera {} is to stay fixed, but its position is not finite", camera));
  }
  for (std::size_t i = 0; i < known.fixed_points.size(); ++i) {
    const int point = known.fixed_points[i];
    require_known("fixed_points", i, point, scene.points.size());
    if (scene.points[point].allFinite()) continue;
    throw Error(fmt::format("point {} is to stay fixed, but its position is not finite", point));
  }
  for (std::size_t i = 0; i < known.centre_boxes.size(); ++i) {
    const CentreBox& box = known.centre_boxes[i];
    require_known("centre_boxes", i, box.camera, cameras);
    if (box.min.allFinite() && box.max.allFinite()) continue;
    throw Error(fmt::format("centre_boxes[{}] holds a number that is not finite", i));
  }
  for (std::size_t i = 0; i < known.rig_links.size(); ++i) {
    const RigLink& link = known.rig_links[i];
    require_known("rig_links", i, link.camera, cameras);
    require_known("rig_links", i, link.reference, cameras);
    if (!link.offset.allFinite()) throw Error(fmt::format("rig_links[{}] is not finite", i));
  }
}

}  // namespace

Constraints::Constraints(const Scene& scene, KnownPositions known)
    : scene_(scene),
      known_(std::move(known)),
      fixed_cameras_(scene.cameras.size()),
      fixed_points_(known_.fixed_points.empty() ? 0 : scene.points.size()),
      roots_(first_indices(scene.cameras.size())),
      offsets_(scene.cameras.size()) {
  validate_known_positions(scene, known_);
  for (const int camera : known_.fixed_cameras) fixed_cameras_[camera] = true;
  for (const int point : known_.fixed_points) fixed_points_[point] = true;
  if (!known_.rig_links.empty()) tie_rigs();
}

void Constraints::tie_rigs() {
  std::vector<std::vector<RigLink>> links_from(roots_.size());
  for (const RigLink& link : known_.rig_links) {
    links_from[link.reference].push_back(link);
    links_from[link.camera].push_back({link.reference, link.camera, -link.offset});
  }
  std::vector<int> seeds = known_.fixed_cameras;
  seeds.insert(seeds.end(), roots_.begin(), roots_.end());
  std::vector<bool> reached = fixed_cameras_;
  for (const int seed : seeds) {
    if (roots_[seed] != seed) continue;
    reached[seed] = true;
    for (std::vector<int> open = {seed}; !open.empty();) {
      const int reference = open.back();
      open.pop_back();
      for (const RigLink& link : links_from[reference]) {
        if (reached[link.camera]) continue;
        reached[link.camera] = true;
        roots_[link.camera] = seed;
        for (int j = 0; j < 3; ++j) {
          offsets_[link.camera][j] = offsets_[reference][j] + link.offset[j];
        }
        open.push_back(link.camera);
      }
    }
  }
}

Eigen::Vector3d Constraints::offset(int camera) const {
  return {offsets_[camera][0].middle(), offsets_[camera][1].middle(), offsets_[camera][2].middle()};
}

Groups observations_by_part(const Scene& scene, const Constraints* constraints,
                            std::span<const int> removed) {
  DisjointSets cameras(scene.cameras.size());
  for (int camera = 0; constraints != nullptr && camera < std::ssize(scene.cameras); ++camera) {
    if (!constraints->is_grounded(camera)) cameras.join(camera, constraints->root(camera));
  }
  const auto parts_of = [&](std::size_t count, const auto& observation_at) {
    return edges_by_component(std::move(cameras), scene.points.size(), count, [&](std::size_t i) {
      const Observation& observation = scene.observations[observation_at(i)];
      return std::pair(observation.camera, observation.point);
    });
  };
  if (removed.empty()) return parts_of(scene.observations.size(), std::identity());
  const std::vector<int> kept = complement(removed, scene.observations.size());
  Groups parts = parts_of(kept.size(), [&](std::size_t i) { return kept[i]; });
  for (std::size_t part = 0; part < parts.size(); ++part) {
    for (int& i : parts[part]) i = kept[i];
  }
  return parts;
}

}  // namespace linf
