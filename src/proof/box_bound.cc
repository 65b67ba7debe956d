// To prove that a position cannot pass some end, pull it that way with a unit force. Suppose that
// the forces of observations, each with q >= noise ||p||*, hold every unknown in balance, helped by
// the faces of the centre boxes and by the gauge's plane. Where all errors are within the noise,
// none of those does negative work, so the pull's work is at most a number that the known positions
// give. That work is the coordinate. force_bound makes the balance exact.
//
// No limit on the depths enters. So a box holds for any max_depth_ratio, and a position that can go
// to infinity has no proof.
#include "proof/box_bound.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/naming.h"
#include "base/norms.h"
#include "base/parallel.h"
#include "linf/error.h"
#include "proof/exact_centre.h"
#include "proof/force_bound.h"
#include "proof/observation_rows.h"
#include "proof/position_bound.h"

namespace linf {
namespace {

IntervalVector vector_between(const IntervalVector& from, const IntervalVector& to) {
  return {to[0] - from[0], to[1] - from[1], to[2] - from[2]};
}

KnownPositions with_gauge_fixed(KnownPositions known, const std::optional<Gauge>& gauge) {
  if (gauge) known.fixed_cameras.push_back(gauge->first);
  return known;
}

/// Any origin gives a true bound. This one keeps the coordinates small.
Eigen::Vector3d origin_among(const Scene& scene, const KnownPositions& known) {
  if (!known.fixed_cameras.empty()) return scene.cameras[known.fixed_cameras.front()].centre();
  if (!known.fixed_points.empty()) return scene.points[known.fixed_points.front()];
  Eigen::Vector3d origin = Eigen::Vector3d::Zero();
  for (int j = 0; j < 3 && !known.centre_boxes.empty(); ++j) {
    const CentreBox narrowest = std::ranges::min(
        known.centre_boxes, {}, [&](const CentreBox& box) { return box.max[j] - box.min[j]; });
    origin[j] = narrowest.min[j] / 2 + narrowest.max[j] / 2;
  }
  return origin;
}

bool is_below(int index, std::size_t count) {
  return index >= 0 && static_cast<std::size_t>(index) < count;
}

std::string unproved_end(const BoxAssumptions& assumptions, const ProvedBox& box,
                         bool is_of_point) {
  const Scene& scene = assumptions.scene();
  const std::string_view kind = is_of_point ? "point" : "camera";
  const std::size_t count = is_of_point ? scene.points.size() : scene.cameras.size();
  if (!is_below(box.index, count)) {
    return fmt::format("The certificate has a box for {} {}, but the input has only {}.", kind,
                       box.index, count);
  }
  if (std::ssize(box.ends) != kEndsPerBox) {
    return fmt::format("The box of {} {} has {} proofs, and needs one for each of its {} ends.",
                       kind, box.index, box.ends.size(), kEndsPerBox);
  }
  for (BoxEnd end{is_of_point, box.index}; end.end < kEndsPerBox; ++end.end) {
    const bool is_upper = end.sign() > 0;
    const double claim = (is_upper ? box.upper : box.lower)[end.axis()];
    if (end.sign() * claim == kInfinity) continue;
    const auto objection = [&](const std::string& reason) {
      return fmt::format("The {} end of {} {} along {}, {}, does not follow: {}.",
                         is_upper ? "upper" : "lower", kind, box.index, "xyz"[end.axis()], claim,
                         reason);
    };
    for (const Force& force : box.ends[end.end].forces) {
      if (is_below(force.observation, scene.observations.size())) continue;
      return objection(fmt::format("its proof names observation {}, but the input has only {}",
                                   force.observation, scene.observations.size()));
    }
    const Interval bound = assumptions.bound(end, box.ends[end.end]);
    if (!bound.finite()) return objection("its forces prove no limit");
    if (!(bound.hi <= end.sign() * claim)) {
      return objection(fmt::format("its forces prove only {}", end.sign() * bound.hi));
    }
  }
  return {};
}

std::string first_unproved(const BoxAssumptions& assumptions, const std::vector<ProvedBox>& boxes,
                           bool are_of_points) {
  constexpr std::size_t kBoxesPerPiece = 16;
  const auto check = [&](std::size_t begin, std::size_t end) {
    std::string objection;
    for (std::size_t i = begin; i < end && objection.empty(); ++i) {
      objection = unproved_end(assumptions, boxes[i], are_of_points);
    }
    return objection;
  };
  for (const std::string& objection : parallel_results(boxes.size(), kBoxesPerPiece, check)) {
    if (!objection.empty()) return objection;
  }
  return {};
}

}  // namespace

std::string gauge_fault(const Scene& scene, Gauge gauge, const Naming& naming) {
  // Rounding alone can separate two centres by this fraction of their distance from the origin.
  constexpr double kSameCentre = 1e-13;
  for (const int camera : {gauge.first, gauge.second}) {
    if (!is_below(camera, scene.cameras.size())) {
      return fmt::format("names camera {}, but the scene has {}, counted from 0", camera,
                         scene.cameras.size());
    }
    if (!scene.cameras[camera].centre().allFinite()) {
      return fmt::format("needs the centre of {}, which is unknown", camera_name(naming, camera));
    }
  }
  const Eigen::Vector3d first = scene.cameras[gauge.first].centre();
  if ((scene.cameras[gauge.second].centre() - first).norm() > kSameCentre * first.norm()) return {};
  if (gauge.first == gauge.second) {
    return fmt::format("has no baseline: it names {} twice", camera_name(naming, gauge.first));
  }
  return fmt::format("has no baseline: {} and {} have the same centre",
                     camera_name(naming, gauge.first), camera_name(naming, gauge.second));
}

BoxAssumptions::BoxAssumptions(const Scene& scene, Norm norm, double noise, KnownPositions known,
                               std::optional<Gauge> gauge)
    : scene_(scene),
      norm_(norm),
      noise_(noise),
      gauge_(gauge),
      constraints_(scene, with_gauge_fixed(std::move(known), gauge)),
      origin_(origin_among(scene, constraints_.known())) {
  for (int camera = 0; camera < std::ssize(scene.cameras); ++camera) {
    IntervalVector& offset = offsets_.emplace_back(constraints_.exact_offset(camera));
    if (!constraints_.is_grounded(camera)) continue;
    const IntervalVector root = stored_centre(constraints_.root(camera));
    for (int j = 0; j < 3; ++j) offset[j] += root[j];
  }
  if (!gauge) return;
  on_plane_ = stored_centre(gauge->second);
  baseline_ = centre_beyond(scene.cameras[gauge->second], origin_);
  baseline_ = vector_between(centre_beyond(scene.cameras[gauge->first], origin_), baseline_);
}

IntervalVector BoxAssumptions::stored_centre(int camera) const {
  auto [rounded, centre] = split_centre(scene_.cameras[camera]);
  for (int j = 0; j < 3; ++j) centre[j] += Interval(rounded[j]) - origin_[j];
  return centre;
}

int BoxAssumptions::plane_constraint() const {
  return kLimitsPerBox * static_cast<int>(constraints_.known().centre_boxes.size());
}

BoxAssumptions::Place BoxAssumptions::place_of_camera(int camera) const {
  return {constraints_.is_grounded(camera) ? kGround : constraints_.root(camera), offsets_[camera]};
}

BoxAssumptions::Place BoxAssumptions::place_of_point(int point) const {
  if (!constraints_.is_fixed_point(point)) {
    return {static_cast<int>(scene_.cameras.size()) + point, {}};
  }
  Place fixed{kGround, {}};
  for (int j = 0; j < 3; ++j) fixed.offset[j] = Interval(scene_.points[point][j]) - origin_[j];
  return fixed;
}

Interval BoxAssumptions::bound(BoxEnd end, const DualSolution& duals) const {
  LoadedGraph graph;
  graph.edges.reserve(duals.forces.size());
  for (const Force& force : duals.forces) {
    const Observation& seen = scene_.observations[force.observation];
    const Place from = place_of_camera(seen.camera);
    const Place to = place_of_point(seen.point);
    graph.edges.push_back({from.node, to.node,
                           observation_rows<Interval>(scene_, force.observation),
                           vector_between(from.offset, to.offset), force});
  }
  const Place pulled = end.is_of_point ? place_of_point(end.index) : place_of_camera(end.index);
  std::vector<NodeLoad> loads{{pulled.node, {}, pulled.offset}};
  loads[0].force[end.axis()] = end.sign();

  // A multiplier of a constraint that is not assumed is left out, which any proof may do.
  for (const auto& [constraint, value] : duals.multipliers) {
    const double sign = constraint % 2 == 0 ? 1 : -1;
    if (constraint >= 0 && constraint < plane_constraint()) {
      const CentreBox& box = constraints_.known().centre_boxes[constraint / kLimitsPerBox];
      const int axis = constraint % kLimitsPerBox / 2;
      const Place held = place_of_camera(box.camera);
      const Interval face = Interval((sign > 0 ? box.min : box.max)[axis]) - origin_[axis];
      graph.limits.push_back({held.node, axis, sign, face - held.offset[axis], value});
    } else if (gauge_ && constraint >= 0 && constraint - plane_constraint() < 2) {
      // On the plane this load does no work.
      const Place held = place_of_camera(gauge_->second);
      loads.push_back({held.node, baseline_, vector_between(on_plane_, held.offset)});
      for (Interval& force : loads.back().force) force = sign * value * force;
    }
  }
  return load_bound(std::move(graph), std::move(loads), norm_, noise_) +
         end.sign() * origin_[end.axis()];
}

std::string unproved_box(const Scene& scene, const Certificate& certificate) {
  if (certificate.camera_boxes.empty() && certificate.point_boxes.empty()) return {};
  const double noise = certificate.noise.value_or(0);
  if (!(noise > 0 && std::isfinite(noise))) {
    return "The certificate has boxes, but no positive noise for them to hold at.";
  }
  if (!certificate.removed.empty()) {
    return "The certificate has boxes, which rest on every observation, but says some were "
           "removed.";
  }
  if (const std::string fault = certificate.gauge ? gauge_fault(scene, *certificate.gauge) : "";
      !fault.empty()) {
    return fmt::format("The certificate's gauge {}.", fault);
  }
  std::optional<BoxAssumptions> assumptions;
  try {
    assumptions.emplace(scene, certificate.norm, noise, certificate.known, certificate.gauge);
  } catch (const Error& error) {
    return fmt::format("The certificate's known positions do not fit the input: {}.", error.what());
  }
  const std::string objection = first_unproved(*assumptions, certificate.camera_boxes, false);
  return objection.empty() ? first_unproved(*assumptions, certificate.point_boxes, true)
                           : objection;
}

}  // namespace linf
