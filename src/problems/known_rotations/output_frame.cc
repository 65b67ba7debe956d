#include "problems/known_rotations/output_frame.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "base/parallel.h"
#include "problems/known_rotations/placement.h"

namespace linf {
namespace {

using Eigen::Vector3d;

/// The median distance from `origin` of at most a few hundred points; 0 if none is finite.
template <typename PointAt>
double typical_distance(std::size_t count, const Vector3d& origin, const PointAt& point_at) {
  constexpr std::size_t kSample = 256;
  std::vector<double> distances;
  for (std::size_t i = 0; i < count; i += count / kSample + 1) {
    const double distance = (point_at(i) - origin).norm();
    if (std::isfinite(distance)) distances.push_back(distance);
  }
  if (distances.empty()) return 0;
  const auto middle = distances.begin() + static_cast<std::ptrdiff_t>(distances.size() / 2);
  std::ranges::nth_element(distances, middle);
  return *middle;
}

/// A solved part as  base + placement(shape),  for any placement that meets the constraints. The
/// base is zero unless a rig holds pieces of the part apart without fixing their scale.
class OutputFrame {
 public:
  OutputFrame(const Scene& stored, const SceneNetwork& part, std::span<const double> x)
      : stored_(stored),
        part_(part),
        known_(part.scene_constraints()),
        x_(x),
        collapsed_(part.program().collapsed_point()) {
    for (const HubBox& box : known_.boxes) require(box.hub, box.min, box.max);
    const auto fixed = std::ranges::find(known_.ties, known_.ground, &Tie::root);
    if (fixed != known_.ties.end()) require(fixed->node, fixed->offset, fixed->offset);
    keeps_scale_ =
        scale_is_known() && std::ranges::any_of(known_.ties, [&](const Tie& tie) {
          return tie.root == known_.ground ? tie.offset != fixed->offset : !tie.offset.isZero(0);
        });
  }

  [[nodiscard]] bool keeps_scale() const { return keeps_scale_; }

  /// Where the stored centres fix no scale, it comes from the stored points, and failing that the
  /// typical point is at distance 1. If the centres break their boxes, the boxes' middles are aimed
  /// at.
  [[nodiscard]] Placement onto_stored() const {
    std::vector<Destination> centres;
    for (std::size_t i = 0; i < part_.cameras().size(); ++i) {
      const std::size_t node = part_.node_of_camera(i);
      const Vector3d centre = stored_.cameras[part_.cameras()[i]].centre() - base(node);
      if (centre.allFinite()) centres.push_back({shape(node), centre, centre});
    }
    const auto is_apart = [&](const Destination& centre) {
      return !centre.min.isApprox(centres[0].min);
    };
    const auto holds_stored = [&](const HubBox& box) {
      const Vector3d centre = stored_.cameras[part_.cameras()[box.hub]].centre();
      return centre.cwiseMax(box.min).cwiseMin(box.max) == centre;
    };
    const bool stored_will_do =
        known_.boxes.empty() ||
        (std::ranges::any_of(centres, is_apart) && std::ranges::all_of(known_.boxes, holds_stored));
    const Placement fallback =
        scale_is_known() ? Placement{1, part_.origin()} : Placement{scale_of_points()};
    return place_within({required_, stored_will_do ? centres : required_, fallback, keeps_scale_})
        .value_or(fallback);
  }

  /// As near this scale, and then the origin, as the constraints allow.
  [[nodiscard]] std::optional<Placement> near_origin(double scale) const {
    return place_within({required_, {}, {scale}, keeps_scale_});
  }

  /// Writes the part, with its constraints met exactly, and measures what was written.
  Evaluation write(const Placement& placement, Scene& scene) const {
    const auto position = [&](std::size_t node) -> Vector3d {
      return base(node) + placement(shape(node));
    };
    std::vector<Vector3d> centres;
    for (std::size_t i = 0; i < part_.cameras().size(); ++i)
      centres.push_back(position(part_.node_of_camera(i)));
    for (const auto& [hub, min, max, id] : known_.boxes)
      centres[hub] = centres[hub].cwiseMax(min).cwiseMin(max);
    for (const auto& [node, root, offset] : known_.ties) {
      if (node < std::ssize(centres))
        centres[node] = root == known_.ground ? offset : centres[root] + offset;
    }
    const Constraints* constraints = part_.constraints();
    for (std::size_t i = 0; i < centres.size(); ++i) {
      const int camera = part_.cameras()[i];
      const bool is_fixed = constraints != nullptr && constraints->is_grounded(camera) &&
                            constraints->root(camera) == camera;
      if (!is_fixed) scene.cameras[camera].set_centre(centres[i]);
    }
    parallel_ranges(part_.points().size(), 4096, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) {
        const std::size_t node = part_.node_of_point(i);
        if (!part_.program().is_tied(node)) scene.points[part_.points()[i]] = position(node);
      }
    });
    Evaluation at = part_.program().measure(part_.stored_point(scene));
    // Rounding may take depths that span the whole range slightly beyond it.
    if (std::isinf(at.max_error)) at.max_error = std::ranges::max(at.errors);
    return at;
  }

 private:
  [[nodiscard]] bool scale_is_known() const { return !part_.program().constraints().scale_is_free; }

  [[nodiscard]] static Vector3d from_first(std::span<const double> x, std::size_t node,
                                           std::size_t first = 0) {
    return Vector3d::Map(&x[3 * node]) - Vector3d::Map(&x[3 * first]);
  }
  [[nodiscard]] Vector3d base(std::size_t node) const {
    return collapsed_.empty() ? Vector3d::Zero()
                              : Vector3d(part_.unit() * from_first(collapsed_, node));
  }
  [[nodiscard]] Vector3d shape(std::size_t node) const {
    if (scale_is_known())
      return part_.unit() / x_.back() * from_first(x_, node, std::max(known_.ground, 0));
    if (collapsed_.empty()) return Vector3d::Map(&x_[3 * node]);
    return from_first(x_, node) - x_.back() * from_first(collapsed_, node);
  }

  void require(std::size_t node, const Vector3d& min, const Vector3d& max) {
    required_.push_back({shape(node), min - base(node), max - base(node)});
  }

  [[nodiscard]] double scale_of_points() const {
    const std::size_t points = part_.points().size();
    const Vector3d centre = stored_.cameras[part_.cameras().front()].centre();
    const double solved =
        typical_distance(points, shape(part_.node_of_camera(0)),
                         [&](std::size_t i) { return shape(part_.node_of_point(i)); });
    const double wanted = typical_distance(
        points, centre, [&](std::size_t i) { return stored_.points[part_.points()[i]]; });
    const bool points_are_usable = wanted > kDistinctPositions * centre.norm();
    return solved > 0 ? (points_are_usable ? wanted : 1) / solved : 1;
  }

  const Scene& stored_;
  const SceneNetwork& part_;
  const NodeConstraints& known_;
  std::span<const double> x_;
  std::span<const double> collapsed_;
  std::vector<Destination> required_;
  bool keeps_scale_ = false;
};

}  // namespace

Evaluation place_part(const Scene& stored, const SceneNetwork& part, double tolerance,
                      Solution& solution, Scene& scene) {
  // Sixteen tenfold steps span the digits of a double.
  constexpr int kMaxEnlargements = 16;
  const OutputFrame frame(stored, part, solution.x);
  const double allowed =
      std::max(solution.max_error + 0.01 * tolerance, solution.lower_bound + tolerance);
  const Placement wanted = frame.onto_stored();
  if (Evaluation at = frame.write(wanted, scene); at.max_error <= allowed) return at;

  const bool may_enlarge = part.constraints() != nullptr && !frame.keeps_scale();
  for (int steps = 0; steps <= (may_enlarge ? kMaxEnlargements : 0); ++steps) {
    const std::optional<Placement> other = frame.near_origin(wanted.scale * std::pow(10, steps));
    if (!other) break;
    Evaluation at = frame.write(*other, scene);
    if (at.max_error > allowed) continue;
    solution.warnings.push_back(
        std::string(part.scene_constraints().ground < 0
                        ? "The model is left near the origin"
                        : "The known positions leave the frame free, and the model is moved or "
                          "enlarged within them") +
        ": the input's coordinates are too large to hold its nearest points within the tolerance.");
    return at;
  }
  return frame.write(wanted, scene);
}

}  // namespace linf
