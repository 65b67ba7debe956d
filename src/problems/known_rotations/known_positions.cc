#include "problems/known_rotations/known_positions.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "base/naming.h"
#include "base/norms.h"
#include "proof/observation_rows.h"

namespace linf {
namespace {

using Eigen::Vector3d;

/// Rounding may move the centre of a camera matrix by this fraction of its distance from the
/// origin.
constexpr double kCentreRounding = 1e-14;
/// The relative precision of rig offsets that were written to a file.
constexpr double kRigAgreement = 1e-6;

std::string contradictory_link(const Constraints& constraints, const Naming& naming) {
  for (const auto& [camera, reference, wanted] : constraints.known().rig_links) {
    const bool is_one_rig = constraints.root(camera) == constraints.root(reference);
    const Vector3d from = is_one_rig ? Vector3d::Zero() : constraints.root_centre(reference);
    const Vector3d to = is_one_rig ? Vector3d::Zero() : constraints.root_centre(camera);
    const Vector3d implied =
        to - from + (constraints.offset(camera) - constraints.offset(reference));
    const double size =
        wanted.norm() + constraints.offset(camera).norm() + constraints.offset(reference).norm();
    const double miss = (implied - wanted).norm();
    if (miss <= kRigAgreement * size + kCentreRounding * from.norm()) continue;
    const std::string other = is_one_rig
                                  ? "the other rig links"
                                  : fmt::format("the fixed centres of {} and {}",
                                                camera_name(naming, constraints.root(reference)),
                                                camera_name(naming, constraints.root(camera)));
    return fmt::format("The rig offset from {} to {} contradicts {}, by {:.3g}.",
                       camera_name(naming, reference), camera_name(naming, camera), other, miss);
  }
  return {};
}

std::string contradictory_box(const Constraints& constraints, const Naming& naming) {
  struct End {
    double value;
    const CentreBox* box;  // Null for a fixed position.
  };
  std::map<std::pair<int, int>, std::pair<End, End>> range_of_root_and_axis;
  for (const CentreBox& box : constraints.known().centre_boxes) {
    const int root = constraints.root(box.camera);
    const bool is_fixed = constraints.is_grounded(root);
    const Vector3d centre = is_fixed ? constraints.root_centre(root) : Vector3d::Zero();
    const double room = is_fixed ? kCentreRounding * centre.norm() : kInfinity;
    for (int j = 0; j < 3; ++j) {
      auto& [low, high] = range_of_root_and_axis
                              .try_emplace({root, j}, End{centre[j] - room, nullptr},
                                           End{centre[j] + room, nullptr})
                              .first->second;
      const double shift = constraints.offset(box.camera)[j];
      if (box.min[j] - shift > low.value) low = {box.min[j] - shift, &box};
      if (box.max[j] - shift < high.value) high = {box.max[j] - shift, &box};
      const double gap = low.value - high.value;
      if (gap <= kCentreRounding * (std::abs(low.value) + std::abs(shift))) continue;
      const std::string name = camera_name(naming, box.camera);
      if (low.box == high.box)
        return fmt::format("The box around {} is empty along {}.", name, "xyz"[j]);
      const CentreBox* other = low.box == &box ? high.box : low.box;
      const int partner = other != nullptr ? other->camera : root;
      return fmt::format("The box around {} contradicts {} {}{}, by {:.3g} along {}.", name,
                         other != nullptr ? "a box around" : "fixed", camera_name(naming, partner),
                         partner != box.camera ? " and the rig that joins them" : "", gap,
                         "xyz"[j]);
    }
  }
  return {};
}

std::string hidden_point(const Scene& scene, const Constraints& constraints, const Naming& naming) {
  if (constraints.known().fixed_points.empty()) return {};
  for (std::size_t k = 0; k < scene.observations.size(); ++k) {
    const auto& [camera, point, pixel, keypoint] = scene.observations[k];
    if (!constraints.is_grounded(camera) || !constraints.is_fixed_point(point)) continue;
    const auto rows = observation_rows<double>(scene, k);
    const Vector3d ray =
        scene.points[point] - constraints.root_centre(camera) - constraints.offset(camera);
    if (Vector3d::Map(&rows[6]).dot(ray) > 0) continue;
    return fmt::format("Fixed {} is not in front of fixed {}, which sees it.",
                       point_name(naming, point), camera_name(naming, camera));
  }
  return {};
}

}  // namespace

std::string find_contradiction(const Scene& scene, const Constraints& constraints,
                               const Options& options) {
  std::string found = contradictory_link(constraints, options.naming);
  if (found.empty()) found = contradictory_box(constraints, options.naming);
  if (found.empty() && !options.outliers) found = hidden_point(scene, constraints, options.naming);
  return found;
}

std::string place_unobserved_cameras(const Constraints& constraints,
                                     const std::vector<bool>& is_placed, const Naming& naming,
                                     Scene& scene) {
  // Where each rig's root is: as a placed member says, or else as stored.
  const int cameras = static_cast<int>(scene.cameras.size());
  std::vector<Vector3d> roots(cameras);
  std::vector<bool> root_is_placed(cameras);
  for (int camera = 0; camera < cameras; ++camera) {
    const int root = constraints.root(camera);
    const bool decides = is_placed[camera] && !constraints.is_grounded(camera);
    if (root_is_placed[root] || !(decides || camera == root)) continue;
    roots[root] = scene.cameras[camera].centre() - constraints.offset(camera);
    root_is_placed[root] = decides || constraints.is_grounded(camera);
  }
  std::vector<int> moved;
  std::vector<bool> root_has_moved(cameras);
  for (const auto& [camera, min, max] : constraints.known().centre_boxes) {
    const int root = constraints.root(camera);
    const Vector3d centre = roots[root] + constraints.offset(camera);
    if (root_is_placed[root] || centre.cwiseMax(min).cwiseMin(max) == centre) continue;
    // A second box on the rig has the root as near the first one's middle as it allows.
    const Vector3d wanted = root_has_moved[root] ? centre : (min + max) / 2;
    roots[root] = wanted - constraints.offset(camera);
    root_has_moved[root] = true;
    moved.push_back(camera);
  }
  for (const auto& [camera, min, max] : constraints.known().centre_boxes) {
    const int root = constraints.root(camera);
    const Vector3d offset = constraints.offset(camera);
    if (root_has_moved[root])
      roots[root] = roots[root].cwiseMax(min - offset).cwiseMin(max - offset);
  }
  for (int camera = 0; camera < cameras; ++camera) {
    const int root = constraints.root(camera);
    const bool stays = camera == root && !root_has_moved[root] &&
                       (constraints.is_grounded(camera) || !root_is_placed[root]);
    if (is_placed[camera] || stays) continue;
    scene.cameras[camera].set_centre(roots[root] + constraints.offset(camera));
  }
  if (moved.empty()) return {};
  return fmt::format("No observation places {}{}: only its box does, so it was moved into that.",
                     camera_name(naming, moved.front()),
                     moved.size() > 1 ? fmt::format(", or each of {} more", moved.size() - 1) : "");
}

std::string find_broken_constraint(const Scene& scene, const KnownPositions& known,
                                   const Naming& naming) {
  // A hundred times what rounding does, so that an ill-conditioned camera passes too.
  constexpr double kAllowance = 100;
  for (const auto& [camera, min, max] : known.centre_boxes) {
    const Vector3d centre = scene.cameras[camera].centre();
    const double miss = (centre.cwiseMax(min).cwiseMin(max) - centre).norm();
    const double size = std::max(centre.norm(), std::min(min.norm(), max.norm()));
    if (!(miss > kAllowance * kCentreRounding * size)) continue;
    return fmt::format("As written, {} is {:.3g} outside its box.", camera_name(naming, camera),
                       miss);
  }
  for (const auto& [camera, reference, offset] : known.rig_links) {
    const Vector3d from = scene.cameras[reference].centre();
    const double miss = (scene.cameras[camera].centre() - from - offset).norm();
    const double allowed =
        offset.isZero(0) ? kCentreRounding * from.norm() : kRigAgreement * offset.norm();
    if (!(miss > kAllowance * allowed)) continue;
    return fmt::format(
        "As written, the rig offset from {} to {} is off by {:.3g}: the coordinates are too large "
        "to hold it.",
        camera_name(naming, reference), camera_name(naming, camera), miss);
  }
  return {};
}

}  // namespace linf
