#include "mapper/known/frame.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/quantile.h"
#include "io/message.h"
#include "mapper/known/similarity.h"

namespace linf {
namespace {

using Eigen::Vector3d;

constexpr double kStandardDepth = 10;
/// Of a device's sense of gravity, with how its camera is mounted.
constexpr double kGravityDeviation = 0.5 * kDegree;
/// Exact poses still need weights that can be compared: in radians, and in their own extent.
constexpr double kLeastPoseDeviation = 1e-5;

/// The root mean square distances of the targets from their middle, and from their best line.
struct Spread {
  explicit Spread(std::span<const Correspondence> places) {
    const auto count = static_cast<double>(places.size());
    Vector3d middle = Vector3d::Zero();
    for (const Correspondence& place : places) middle += place.to / count;
    Eigen::Matrix3d moments = Eigen::Matrix3d::Zero();
    for (const Correspondence& place : places)
      moments += (place.to - middle) * (place.to - middle).transpose() / count;
    along = std::sqrt(moments.trace());
    // Where one axis dominates, this is about the sum of the other two eigenvalues.
    if (along > 0)
      across =
          std::sqrt(std::max(0.0, moments.trace() - moments.squaredNorm() / moments.trace()) / 2);
    deviation =
        sampled_quantile(places.size(), 0.5, [&](std::size_t i) { return places[i].deviation; });
  }

  /// Whether the places' own noise could turn a fit about their line by degrees.
  [[nodiscard]] bool is_a_line() const { return across < 3 * deviation; }

  double along = 0;
  double across = 0;
  double deviation = 0;
};

std::vector<Correspondence> anchored_places(const Anchors& anchors, const Draft& draft) {
  std::vector<Correspondence> places;
  for (std::size_t i = 0; i < draft.images.size(); ++i) {
    const Anchors::Known& known = anchors.of_image[draft.images[i]];
    const Vector3d& centre = draft.bundle.cameras[i].centre;
    if (known.pose && known.pose->is_placed())
      places.push_back({centre, known.pose->centre() - anchors.origin});
    if (known.fix)
      places.push_back({centre, known.fix->position, std::sqrt(3.0) / known.fix->whitening.norm()});
  }
  const Spread spread(places);
  if (anchors.has_poses) {
    for (Correspondence& place : places)
      place.deviation = spread.along > 0 ? kLeastPoseDeviation * spread.along : 1;
  } else if (places.size() < 3 || spread.along < 2 * spread.deviation) {
    places.clear();
  }
  return places;
}

std::vector<Correspondence> anchored_directions(const Anchors& anchors, const Draft& draft,
                                                const Vector3d& down) {
  std::vector<Correspondence> directions;
  for (std::size_t i = 0; i < draft.images.size(); ++i) {
    const Anchors::Known& known = anchors.of_image[draft.images[i]];
    const Eigen::Matrix3d& rotation = draft.bundle.cameras[i].rotation;
    for (int axis = 0; axis < 3 && known.pose; ++axis) {
      directions.push_back(
          {rotation.row(axis), known.pose->rotation().row(axis), kLeastPoseDeviation});
    }
    if (known.down)
      directions.push_back({rotation.transpose() * *known.down, down, kGravityDeviation});
  }
  return directions;
}

}  // namespace

void standardise_frame(Draft& draft) {
  const double scale = draft.is_metric ? 1 : kStandardDepth / draft.typical_depth();
  if (!(std::isfinite(scale) && scale > 0)) return;
  Vector3d sum = Vector3d::Zero();
  for (const BundleCamera& camera : draft.bundle.cameras) sum += camera.centre;
  draft.bundle.transform(scale, Eigen::Matrix3d::Identity(), -scale * sum / draft.images.size());
}

void settle_frame(const Anchors& anchors, Draft& draft) {
  draft.is_anchored = anchors.keep == Keep::poses;
  if (draft.is_anchored || draft.images.empty()) return;
  standardise_frame(draft);
  const std::vector<Correspondence> places = anchored_places(anchors, draft);
  draft.is_anchored = !places.empty();
  // Cartesian positions need not have z up, so that is assumed only where they leave the turn open.
  const bool takes_directions = anchors.has_poses || places.empty() || anchors.geographic_origin ||
                                Spread(places).is_a_line();
  const std::vector<Correspondence> directions =
      takes_directions
          ? anchored_directions(anchors, draft,
                                places.empty() ? Vector3d(0, 1, 0) : Vector3d(0, 0, -1))
          : std::vector<Correspondence>();
  const Similarity move =
      fit_similarity(places, directions, {anchors.keep == Keep::nothing, !draft.is_metric});
  draft.bundle.transform(move.scale, move.rotation, move.shift);
}

void review_frame(Job& job, const Draft& draft, ReconstructedModel& finished) {
  // White noise in space is further off once in 60,000 times.
  constexpr double kOutvotedDeviations = 5;
  const Anchors& anchors = job.anchors;
  if (!anchors.has_fixes && !anchors.has_poses) return;
  const std::string model =
      fmt::format("the model of {}", io::excerpt(job.database.images[draft.images.front()].name));
  const std::vector<Correspondence> places = anchored_places(anchors, draft);
  const auto has_centre = [](const Anchors::Known& known) {
    return known.fix || (known.pose && known.pose->is_placed());
  };
  if (places.size() < 2 && anchors.keep != Keep::poses &&
      std::ranges::any_of(anchors.of_image, has_centre)) {
    job.warnings.push_back(fmt::format(
        "The known positions are too few or too close together to set the frame of {}.", model));
  }
  if (!anchors.has_fixes || !draft.is_anchored) return;
  if (Spread(places).is_a_line() &&
      anchored_directions(anchors, draft, Vector3d::UnitZ()).empty()) {
    job.warnings.push_back(
        fmt::format("The known positions lie along a line, so {} may be turned about it.", model));
  }
  std::vector<std::string> names;
  for (int i = 0; i < std::ssize(draft.images); ++i) {
    const auto& fix = anchors.of_image[draft.images[i]].fix;
    if (!fix || (fix->whitening * (draft.bundle.cameras[i].centre - fix->position)).norm() <=
                    kOutvotedDeviations)
      continue;
    finished.outvoted_cameras.push_back(i);
    names.push_back(job.database.images[draft.images[i]].name);
  }
  io::note_images(2 * names.size() > places.size()
                      ? "The positions are worse than their covariances say, and so may the frame "
                        "be. The matches contradict those of"
                      : "The matches outvote the known position of",
                  names, job.warnings);
}

}  // namespace linf
