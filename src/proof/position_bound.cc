#include "proof/position_bound.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

#include "linf/error.h"
#include "proof/exact_centre.h"
#include "proof/observation_rows.h"

namespace linf {
namespace {

/// Measures known coordinates from the first that it is given along each axis. Any origin gives a
/// true bound. This one loses no digits in geographic coordinates, and makes equal coordinates
/// exactly 0.
class LocalOrigin {
 public:
  explicit LocalOrigin(const Scene& scene) : scene_(scene) {}

  /// Of a coordinate that is exact as it stands.
  Interval operator()(double coordinate, int axis) { return measure({coordinate}, axis); }

  IntervalVector centre_of(int camera) {
    const auto [entry, is_new] = centres_.try_emplace(camera);
    if (!is_new) return entry->second;
    const auto [rounded, remainder] = split_centre(scene_.cameras[camera]);
    for (int j = 0; j < 3; ++j) entry->second[j] = measure({rounded[j], remainder[j]}, j);
    return entry->second;
  }

 private:
  struct Coordinate {
    double rounded = 0;
    Interval remainder;
  };

  Interval measure(const Coordinate& coordinate, int axis) {
    std::optional<Coordinate>& origin = origin_[axis];
    if (!origin) {
      origin = coordinate;
      return 0;
    }
    return (Interval(coordinate.rounded) - origin->rounded) +
           (coordinate.remainder - origin->remainder);
  }

  const Scene& scene_;
  std::array<std::optional<Coordinate>, 3> origin_;
  std::map<int, IntervalVector> centres_;
};

void constrain(const Scene& scene, const Constraints& constraints, LoadedEdge& edge,
               LocalOrigin& local) {
  const auto& [camera, point, pixel, keypoint] = scene.observations[edge.force.observation];
  IntervalVector from = constraints.exact_offset(camera);
  edge.from = constraints.root(camera);
  if (constraints.is_grounded(camera)) {
    const IntervalVector centre = local.centre_of(constraints.root(camera));
    for (int j = 0; j < 3; ++j) from[j] += centre[j];
    edge.from = kGround;
  }
  IntervalVector to;
  if (constraints.is_fixed_point(point)) {
    for (int j = 0; j < 3; ++j) to[j] = local(scene.points[point][j], j);
    edge.to = kGround;
  }
  edge.offset = {to[0] - from[0], to[1] - from[1], to[2] - from[2]};
}

/// The box of a multiplier; null if there is none, or its camera cannot move.
const CentreBox* box_of(const Constraints& constraints, const Multiplier& multiplier) {
  const std::vector<CentreBox>& boxes = constraints.known().centre_boxes;
  const int index = multiplier.constraint / kLimitsPerBox;
  if (multiplier.constraint < 0 || index >= std::ssize(boxes)) return nullptr;
  return constraints.is_grounded(boxes[index].camera) ? nullptr : &boxes[index];
}

/// Each point, or each camera, is a problem of its own, in which the other ends stay as stored.
double bound_on_each(const Scene& scene, const Certificate& certificate) {
  const bool points_move = certificate.problem == Problem::triangulation;
  KnownPositions stored;
  std::map<int, Proof> by_unknown;
  for (const Force& force : certificate.forces) {
    const auto& [camera, point, pixel, keypoint] = scene.observations[force.observation];
    (points_move ? stored.fixed_cameras : stored.fixed_points)
        .push_back(points_move ? camera : point);
    by_unknown[points_move ? point : camera].forces.push_back(force);
  }
  const Constraints constraints(scene, stored);
  double bound = 0;
  for (const auto& [unknown, duals] : by_unknown) {
    bound = std::max(bound, part_bound(scene, &constraints, duals, certificate.norm,
                                       certificate.max_depth_ratio));
  }
  return bound;
}

/// The depths of different parts have nothing to do with each other, so each is judged alone.
std::vector<Proof> duals_by_part(const Scene& scene, const Constraints& constraints,
                                 const Certificate& certificate) {
  std::vector<int> removed = certificate.removed;
  std::ranges::sort(removed);
  const Groups parts = observations_by_part(scene, &constraints, removed);
  std::vector<std::size_t> part_of_observation(scene.observations.size(), parts.size());
  std::vector<std::size_t> part_of_root(scene.cameras.size(), parts.size());
  for (std::size_t part = 0; part < parts.size(); ++part) {
    for (const int k : parts[part]) {
      part_of_observation[k] = part_of_root[constraints.root(scene.observations[k].camera)] = part;
    }
  }
  std::vector<Proof> duals(parts.size() + 1);  // The last takes those of no part.
  for (const Force& force : certificate.forces) {
    duals[part_of_observation[force.observation]].forces.push_back(force);
  }
  for (const Multiplier& multiplier : certificate.multipliers) {
    const CentreBox* box = box_of(constraints, multiplier);
    if (box == nullptr) continue;
    duals[part_of_root[constraints.root(box->camera)]].multipliers.push_back(multiplier);
  }
  duals.pop_back();
  return duals;
}

}  // namespace

LoadedGraph load_scene(const Scene& scene, const Constraints* constraints, const Proof& duals) {
  LoadedGraph graph;
  LocalOrigin local(scene);
  for (const Force& force : duals.forces) {
    const Observation& seen = scene.observations[force.observation];
    graph.edges.push_back({seen.camera,
                           static_cast<int>(scene.cameras.size()) + seen.point,
                           observation_rows<Interval>(scene, force.observation),
                           {},
                           force});
    if (constraints != nullptr) constrain(scene, *constraints, graph.edges.back(), local);
  }
  if (constraints == nullptr) return graph;
  std::vector<Multiplier> strongest_first = duals.multipliers;
  std::erase_if(strongest_first, [&](const Multiplier& multiplier) {
    return box_of(*constraints, multiplier) == nullptr || std::isnan(multiplier.value);
  });
  std::ranges::stable_sort(strongest_first, std::ranges::greater(), &Multiplier::value);
  for (const Multiplier& multiplier : strongest_first) {
    const auto& [camera, min, max] = *box_of(*constraints, multiplier);
    const int axis = multiplier.constraint % kLimitsPerBox / 2;
    const bool is_lower = multiplier.constraint % 2 == 0;
    graph.limits.push_back(
        {constraints->root(camera), axis, is_lower ? 1.0 : -1.0,
         local((is_lower ? min : max)[axis], axis) - constraints->exact_offset(camera)[axis],
         multiplier.value});
  }
  return graph;
}

double part_bound(const Scene& scene, const Constraints* constraints, const Proof& duals, Norm norm,
                  double max_depth_ratio, double claim) {
  const double free = force_bound(load_scene(scene, nullptr, duals), norm, max_depth_ratio);
  if (constraints == nullptr) return free;
  LoadedGraph graph = load_scene(scene, constraints, duals);
  // Version 1 certificates with known positions need this spanning forest to reach their claims.
  const auto strength = [](const LoadedEdge& edge) { return edge.force.p.lpNorm<1>(); };
  if (std::ranges::any_of(graph.edges, [&](auto& edge) { return std::isnan(strength(edge)); })) {
    return 0;
  }
  std::ranges::stable_sort(graph.edges, std::ranges::greater(), strength);
  const double bound = std::max(free, force_bound(graph, norm, max_depth_ratio));
  if (!(bound < claim) || graph.edges.empty()) return bound;
  // The first release rooted it at the lowest camera. Its claims round as that root does.
  graph.root = std::ranges::min(graph.edges, {}, &LoadedEdge::from).from;
  return std::max(bound, force_bound(std::move(graph), norm, max_depth_ratio, claim));
}

double scene_bound(const Scene& scene, const Certificate& certificate) {
  if (certificate.problem != Problem::known_rotations) return bound_on_each(scene, certificate);
  // Without constraints each part has a scale of its own, and all fit one range of depths.
  double bound = part_bound(scene, nullptr, {0, certificate.forces}, certificate.norm,
                            certificate.max_depth_ratio);
  if (certificate.known.empty()) return bound;
  const Constraints constraints(scene, certificate.known);
  for (const Proof& duals : duals_by_part(scene, constraints, certificate)) {
    bound = std::max(bound, part_bound(scene, &constraints, duals, certificate.norm,
                                       certificate.max_depth_ratio, certificate.lower_bound));
  }
  return bound;
}

Scene as_rays(const Directions& directions) {
  if (directions.cameras < 0) throw Error(fmt::format("there are {} cameras", directions.cameras));
  Scene scene{{Camera{.wide_focal_length = kDegreesPerRadian}}};
  for (const Direction& measured : directions.directions) {
    const std::size_t k = scene.rays.size();
    const auto [low, high] = std::minmax(measured.from, measured.to);
    if (low < 0 || high >= directions.cameras || low == high) {
      throw Error(fmt::format(
          "direction {} joins cameras {} and {}; it needs two of the {}, counted from 0", k,
          measured.from, measured.to, directions.cameras));
    }
    if (!std::isnormal(measured.direction.squaredNorm())) {
      throw Error(fmt::format("direction {} is zero or not finite", k));
    }
    scene.observations.emplace_back();
    scene.rays.push_back(measured.direction);
  }
  return scene;
}

LoadedGraph load_motion(const Directions& directions, const Scene& rays, const Proof& duals) {
  LoadedGraph graph;
  for (const Force& force : duals.forces) {
    const Direction& measured = directions.directions[force.observation];
    graph.edges.push_back({measured.from,
                           measured.to,
                           observation_rows<Interval>(rays, force.observation),
                           {},
                           force});
  }
  return graph;
}

double angle_below(double ratio) {
  constexpr double kRoundingMargin = 1e-14;  // Some fifty units in the last place.
  return kDegreesPerRadian * std::atan(ratio / kDegreesPerRadian) * (1 - kRoundingMargin);
}

double motion_bound(const Directions& directions, const Certificate& certificate) {
  return angle_below(
      force_bound(load_motion(directions, as_rays(directions), {0, certificate.forces}),
                  certificate.norm, certificate.max_depth_ratio));
}

}  // namespace linf
