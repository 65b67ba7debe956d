#include "problems/known_rotations/diagnostics.h"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <string>

#include "base/indices.h"
#include "base/naming.h"
#include "base/parallel.h"
#include "base/quantile.h"
#include "problems/motion/parallel_rigidity.h"
#include "problems/outcome.h"
#include "proof/observation_rows.h"

namespace linf {
namespace {

using Eigen::Vector3d;

/// Gaussian noise alone gives a largest error of about four times the median.
constexpr double kOutlierFactor = 5;
/// Rays that differ by less than this many median errors say nothing of depth.
constexpr double kParallaxFactor = 5;
/// A median error in pixels that noise does not explain.
constexpr double kPoorFit = 3;
/// An error in pixels that noise does explain.
constexpr double kGoodFit = 1;
/// The value suggested for --outliers, in median errors. Keypoints' errors have a long tail.
constexpr double kThresholdInMedians = 6;
/// The median of a Gaussian error's length, over that of one of its two coordinates.
constexpr double kLengthPerCoordinate = 1.75;
/// Centres are collinear within this fraction of their extent.
constexpr double kLineWidth = 0.02;
/// A part is taken for a panorama if this fraction of its points show no parallax.
constexpr double kPanoramaFraction = 0.8;
/// Depths fill their range if they span this power of it.
constexpr double kFullRangeExponent = 0.95;

/// The median error of the stored positions. Infinite if most are not in front of their cameras.
double stored_median_error(const Scene& scene) {
  constexpr std::size_t kSampled = 101;
  return sampled_quantile(kSampled, 0.5, [&](std::size_t i) {
    const std::size_t k = i * scene.observations.size() / kSampled;
    const Observation& seen = scene.observations[k];
    const Vector3d y = Eigen::Matrix3d::Map(observation_rows<double>(scene, k).data()).transpose() *
                       (scene.points[seen.point] - scene.cameras[seen.camera].centre());
    return y.allFinite() ? ratio_error(Norm::l2, y.x(), y.y(), y.z()) : kInfinity;
  });
}

bool centres_are_collinear(const SceneNetwork& part, std::span<const double> x) {
  const std::size_t count = part.cameras().size();
  const auto offset = [&](std::size_t i) -> Vector3d {
    return part.camera_in(x, i) - part.camera_in(x, 0);
  };
  Vector3d longest = Vector3d::Zero();
  for (std::size_t i = 0; i < count; ++i) {
    if (offset(i).norm() > longest.norm()) longest = offset(i);
  }
  const Vector3d axis = longest.normalized();
  for (std::size_t i = 0; i < count; ++i) {
    if ((offset(i) - axis.dot(offset(i)) * axis).norm() > kLineWidth * longest.norm()) return false;
  }
  return count > 2;
}

/// Whether these edges let x change shape by its own size, and its errors by less than the noise.
bool flexes(const Network& whole, std::span<const int> edges, std::span<const double> x,
            double noise, Deadline& deadline) {
  const std::unique_ptr<Program> restricted = whole.restricted(edges);
  const auto& network = static_cast<const Network&>(*restricted);
  const BipartiteGraph& graph = network.graph();
  const std::vector<double> at = whole.restrict_point(edges, x);
  std::vector<Vector3d> baselines;
  baselines.reserve(edges.size());
  for (const Edge& edge : graph.edges) {
    baselines.emplace_back(Vector3d::Map(&at[3 * (graph.hubs + edge.leaf)]) -
                           Vector3d::Map(&at[3 * edge.hub]));
  }
  const double focal_length = sampled_quantile(edges.size(), 0.5, [&](std::size_t k) {
    return Vector3d::Map(graph.edges[k].rows.data()).norm();
  });
  return is_flexible(network, baselines, noise / focal_length, deadline);
}

/// "1 point has" or "2 points have".
std::string have(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? " has" : "s have");
}

}  // namespace

Connections connections_of(const SceneNetwork& part) {
  Connections connections{find_freedom(part), std::vector<int>(part.points().size(), -1)};
  for (const Edge& edge : part.graph().edges) {
    int& first = connections.first_camera[part.point_of(edge)];
    if (first < 0) first = part.camera_of(edge);
  }
  return connections;
}

Diagnostics::Diagnostics(const Scene& scene, const Options& options, Deadline& deadline)
    : scene_(scene), options_(options), deadline_(deadline), checking_([this] {
        // If the stored positions fit, the rotations and lenses must be right.
        if (!scene_.observations.empty() && !(stored_median_error(scene_) < kGoodFit))
          check_ = check_input(scene_);
      }) {}

void Diagnostics::inspect(const SceneNetwork& part, const Connections& connections,
                          const Solution& solution, const Evaluation& at) {
  if (interrupted(solution)) return;
  const double median =
      sampled_quantile(at.errors.size(), 0.5, [&](std::size_t k) { return at.errors[k]; });
  if (at.max_error > max_error_) {
    max_error_ = at.max_error;
    median_error_ = median;
  }
  // Large errors are not noise, and would hide any parallax.
  const double noise = std::clamp(median, std::min(options_.tolerance, kGoodFit), kGoodFit);
  inspect_tracks(part, connections, solution.x, noise);
  const auto [nearest, farthest] = std::ranges::minmax(at.depths);
  const double limit = nearest * std::pow(options_.max_depth_ratio, kFullRangeExponent);
  fills_depth_range_ = fills_depth_range_ || farthest >= limit;
  if (!hinge_) hinge_ = connections.freedom.hinge;
}

void Diagnostics::inspect_tracks(const SceneNetwork& part, const Connections& connections,
                                 std::span<const double> x, double noise) {
  const std::vector<int>& first_camera = connections.first_camera;
  constexpr auto kRelaxed = std::memory_order_relaxed;
  std::vector<std::atomic<bool>> is_seen_twice(first_camera.size());
  std::vector<std::atomic<bool>> has_parallax(first_camera.size());
  const std::span<const Edge> edges = part.graph().edges;
  parallel_ranges(edges.size(), 4096, [&](std::size_t begin, std::size_t end) {
    for (const Edge& edge : edges.subspan(begin, end - begin)) {
      const int point = part.point_of(edge);
      const int camera = part.camera_of(edge);
      if (has_parallax[point].load(kRelaxed) || first_camera[point] == camera) continue;
      const auto ray = [&](int from) -> Vector3d {
        return (part.point_in(x, point) - part.camera_in(x, from)).normalized();
      };
      const double focal_length = Vector3d::Map(edge.rows.data()).norm();
      const double parallax = focal_length * (ray(camera) - ray(first_camera[point])).norm();
      is_seen_twice[point].store(true, kRelaxed);
      if (parallax > kParallaxFactor * noise) has_parallax[point].store(true, kRelaxed);
    }
  });
  const auto count = [](const std::vector<std::atomic<bool>>& flags) {
    return static_cast<std::size_t>(std::count(flags.begin(), flags.end(), true));
  };
  const std::size_t twice = count(is_seen_twice);
  const std::size_t flat = twice - count(has_parallax);
  one_view_points_ += first_camera.size() - twice;
  if (static_cast<double>(flat) > kPanoramaFraction * static_cast<double>(twice)) {
    has_tripod_ = true;
    return;
  }
  if (flat > 0) {
    points_without_parallax_ += flat;
    has_line_ = has_line_ || centres_are_collinear(part, x);
  }
  // Known positions may make the scene rigid where the tracks alone do not.
  if (!connections.freedom.may_flex || twice == 0 || part.constraints() != nullptr || can_flex_)
    return;
  std::vector<int> with_parallax = first_indices(edges.size());
  std::erase_if(with_parallax, [&](int k) { return !has_parallax[part.point_of(edges[k])]; });
  can_flex_ = flexes(part.program(), with_parallax, x, noise, deadline_);
}

void Diagnostics::warn(KnownRotationsResult& result) {
  if (!interrupted(result) && !scene_.observations.empty()) warn_of_errors(result);
  if (fills_depth_range_) {
    result.warnings.push_back(fmt::format(
        "The depths reach the limit of {:g} between farthest and nearest. Some points may lie at "
        "infinity, and a larger --max-depth-ratio may lower the error.",
        options_.max_depth_ratio));
  }
  warn_of_structure(result);
  warn_of_freedom(result);
}

void Diagnostics::warn_of_errors(KnownRotationsResult& result) {
  if (result.max_error < kGoodFit && result.removed.empty()) return;
  checking_.finish();
  if (!check_.mistake.empty()) {
    result.warnings.push_back(check_.mistake);
    return;
  }
  if (3 * result.removed.size() > scene_.observations.size()) {
    result.warnings.push_back(fmt::format(
        "{} of the {} observations were removed. The threshold may be below the noise, or the "
        "rotations or lenses inexact.",
        result.removed.size(), scene_.observations.size()));
  }
  if (options_.outliers) return;
  // Bad matches raise the solved median, and leave the other two alone.
  const double noise = std::min(
      {median_error_, stored_median_error(scene_), kLengthPerCoordinate * check_.epipolar_error});
  const double threshold =
      std::exp2(std::ceil(std::log2(std::max(kGoodFit, kThresholdInMedians * noise))));
  if (max_error_ > kOutlierFactor * std::min(median_error_, threshold) + kGoodFit) {
    result.warnings.push_back(fmt::format(
        "The largest error, {:.3g} px, is far above the noise of about {:.2g} px, so bad matches "
        "may be bending the model. Try --outliers {:g} to remove them.",
        max_error_, noise, threshold));
  } else if (median_error_ > kPoorFit && result.lower_bound > kPoorFit) {
    result.warnings.push_back(fmt::format(
        "Most observations fit poorly: the median error is {:.3g} px. Inexact rotations, lenses or "
        "known positions can cause this, and so can bad matches, which --outliers {:g} removes.",
        median_error_, threshold));
  }
}

void Diagnostics::warn_of_structure(KnownRotationsResult& result) const {
  std::size_t unobserved_cameras = scene_.cameras.size() - carried_cameras_;
  std::size_t unobserved_points = scene_.points.size();
  for (const PartResult& part : result.parts) {
    unobserved_cameras -= part.cameras;
    unobserved_points -= part.points;
  }
  if (result.parts.size() > 1) {
    result.warnings.push_back(fmt::format(
        "The scene has {} unconnected parts. Each is solved on its own, and the images do not "
        "determine their relative position or scale.",
        result.parts.size()));
  }
  for (const auto& [count, noun] :
       {std::pair(unobserved_cameras, "camera"), {unobserved_points, "point"}}) {
    if (count == 0) continue;
    result.warnings.push_back(fmt::format("{} no observations{} and did not move.",
                                          have(count, noun),
                                          result.removed.empty() ? "" : " left"));
  }
}

void Diagnostics::warn_of_freedom(KnownRotationsResult& result) const {
  std::vector<std::string>& warnings = result.warnings;
  if (one_view_points_ > 0) {
    warnings.push_back(fmt::format("{} only one view, which does not determine depth.",
                                   have(one_view_points_, "point")));
  }
  if (has_tripod_) {
    warnings.emplace_back(
        "The images show almost no parallax, as if the cameras shared one centre. The answer is "
        "not unique: the depths and the offsets between the cameras are arbitrary.");
  }
  if (points_without_parallax_ > 0) {
    warnings.push_back(fmt::format(
        "{} too little parallax to determine depth. {}", have(points_without_parallax_, "point"),
        has_line_ ? "The camera centres lie on one line, and a point on that line or far away "
                    "has no unique position."
                  : "A point far away or in line with its cameras has no unique position."));
  }
  if (hinge_) {
    warnings.push_back(fmt::format(
        "Only {} holds two sides of the scene together. The answer is not unique: their "
        "relative scale is free.",
        (hinge_->is_camera ? camera_name : point_name)(options_.naming, hinge_->index)));
  }
  if (can_flex_) {
    warnings.emplace_back(
        "Too few tracks of three views or more tie the cameras together. The answer is not unique: "
        "the scene can change shape with hardly a change in any error.");
  }
}

}  // namespace linf
