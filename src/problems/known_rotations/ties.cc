#include "problems/known_rotations/ties.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <string_view>

#include "base/norms.h"
#include "linf/error.h"
#include "proof/observation_rows.h"

namespace linf {
namespace {

/// Stored positions agree with their rigs and boxes only to rounding error.
constexpr double kRounding = 1e-14;
constexpr double kRigAgreement = 1e-6;

void require_index(std::string_view field, std::size_t place, int index, std::size_t count) {
  if (index >= 0 && static_cast<std::size_t>(index) < count) return;
  throw Error(fmt::format("{}[{}] names index {}, but the scene has {}, counted from 0", field,
                          place, index, count));
}

void validate(const Scene& scene, const KnownPositions& known) {
  scene.validate();
  const std::size_t cameras = scene.cameras.size();
  for (std::size_t i = 0; i < known.fixed_cameras.size(); ++i) {
    require_index("fixed_cameras", i, known.fixed_cameras[i], cameras);
  }
  for (std::size_t i = 0; i < known.fixed_points.size(); ++i) {
    require_index("fixed_points", i, known.fixed_points[i], scene.points.size());
  }
  for (std::size_t i = 0; i < known.centre_boxes.size(); ++i) {
    const CentreBox& box = known.centre_boxes[i];
    require_index("centre_boxes", i, box.camera, cameras);
    if (box.min.allFinite() && box.max.allFinite()) continue;
    throw Error(fmt::format("centre_boxes[{}] holds a number that is not finite", i));
  }
  for (std::size_t i = 0; i < known.rig_links.size(); ++i) {
    const RigLink& link = known.rig_links[i];
    require_index("rig_links", i, link.camera, cameras);
    require_index("rig_links", i, link.reference, cameras);
    if (!link.offset.allFinite()) throw Error(fmt::format("rig_links[{}] is not finite", i));
  }
}

}  // namespace

Ties::Ties(const Scene& scene, const KnownPositions& known)
    : scene_(scene),
      known_(known),
      fixed_(scene.cameras.size() + scene.points.size()),
      roots_(fixed_.size()),
      offsets_(fixed_.size()) {
  validate(scene, known);
  for (const int camera : known.fixed_cameras) fixed_[camera] = true;
  for (const int point : known.fixed_points) fixed_[item_of_point(point)] = true;
  std::iota(roots_.begin(), roots_.end(), 0);
  tie_rigs();
}

void Ties::tie_rigs() {
  const int cameras = static_cast<int>(scene_.cameras.size());
  std::vector<std::vector<RigLink>> links_from(cameras);
  for (const RigLink& link : known_.rig_links) {
    links_from[link.reference].push_back(link);
    links_from[link.camera].push_back({link.reference, link.camera, -link.offset});
  }
  std::vector<int> seeds = known_.fixed_cameras;
  for (int camera = 0; camera < cameras; ++camera) seeds.push_back(camera);
  std::vector<bool> reached = fixed_;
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
        for (int j = 0; j < 3; ++j)
          offsets_[link.camera][j] = offsets_[reference][j] + link.offset[j];
        open.push_back(link.camera);
      }
    }
  }
}

Eigen::Vector3d Ties::stored_position(int item) const {
  const int point = item - item_of_point(0);
  return point < 0 ? scene_.cameras[item].centre() : scene_.points[point];
}

Eigen::Vector3d Ties::offset(int item) const {
  return {offsets_[item][0].middle(), offsets_[item][1].middle(), offsets_[item][2].middle()};
}

std::string Ties::broken_link() const {
  for (const auto& [camera, reference, wanted] : known_.rig_links) {
    const Eigen::Vector3d from = stored_position(root(reference));
    const Eigen::Vector3d implied =
        (stored_position(root(camera)) - from) + (offset(camera) - offset(reference));
    const double size = wanted.norm() + offset(camera).norm() + offset(reference).norm();
    const double miss = (implied - wanted).norm();
    if (miss <= kRigAgreement * size + kRounding * from.norm()) continue;
    return fmt::format("The rig offset from camera {} to camera {} contradicts {}, by {:.3g}.",
                       reference, camera,
                       root(camera) == root(reference)
                           ? "the other rig links"
                           : fmt::format("fixed cameras {} and {}", root(reference), root(camera)),
                       miss);
  }
  return {};
}

std::string Ties::broken_box() const {
  struct End {
    double value;
    const CentreBox* box;  // Null for a fixed position.
  };
  std::map<std::pair<int, int>, std::pair<End, End>> range_of_root_and_axis;
  for (const CentreBox& box : known_.centre_boxes) {
    const int owner = root(box.camera);
    const Eigen::Vector3d stored = stored_position(owner);
    for (int j = 0; j < 3; ++j) {
      const double room = fixed_[owner] ? kRounding * stored.norm() : kInfinity;
      auto& [low, high] = range_of_root_and_axis
                              .try_emplace({owner, j}, End{stored[j] - room, nullptr},
                                           End{stored[j] + room, nullptr})
                              .first->second;
      const double shift = offset(box.camera)[j];
      if (box.min[j] - shift > low.value) low = {box.min[j] - shift, &box};
      if (box.max[j] - shift < high.value) high = {box.max[j] - shift, &box};
      if (low.value - high.value <= kRounding * (std::abs(low.value) + std::abs(shift))) continue;
      if (low.box == high.box) {
        return fmt::format("The box around camera {} is empty along {}.", box.camera, "xyz"[j]);
      }
      const CentreBox* other = low.box == &box ? high.box : low.box;
      const int partner = other != nullptr ? other->camera : owner;
      return fmt::format("The box around camera {} contradicts {} camera {}{}, by {:.3g} along {}.",
                         box.camera, other != nullptr ? "a box around" : "fixed", partner,
                         partner != box.camera ? " and the rig that joins them" : "",
                         low.value - high.value, "xyz"[j]);
    }
  }
  return {};
}

std::string Ties::contradiction() const {
  const std::string link = broken_link();
  return link.empty() ? broken_box() : link;
}

std::string Ties::hidden_point() const {
  for (std::size_t k = 0; k < scene_.observations.size(); ++k) {
    const auto& [camera, point, pixel] = scene_.observations[k];
    if (!is_grounded(camera) || !is_fixed(item_of_point(point))) continue;
    const auto rows = observation_rows<double>(scene_, k);
    if (Eigen::Vector3d::Map(&rows[6]).dot(scene_.points[point] - grounded_position(camera)) <= 0) {
      return fmt::format("Fixed point {} is not in front of fixed camera {}, which sees it.", point,
                         camera);
    }
  }
  return {};
}

}  // namespace linf
