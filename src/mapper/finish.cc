#include "mapper/finish.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <numeric>

#include "base/indices.h"
#include "base/parallel.h"
#include "base/quantile.h"
#include "io/database/intrinsics.h"
#include "linf/known_rotations.h"
#include "mapper/known/rigs.h"
#include "mapper/placement/positions.h"

namespace linf {
namespace {

/// A point that is seen under less has no depth to speak of, in degrees.
constexpr double kLeastPointParallax = 0.5;

/// Returns the median parallax before that, in degrees.
double drop_poor_measurements(double max_error, Draft& draft) {
  Bundle& bundle = draft.bundle;
  const double depth = draft.typical_depth();
  const std::vector<double> errors = bundle.errors();
  std::vector<char> stays(errors.size());
  for (std::size_t k = 0; k < stays.size(); ++k) {
    const BundleCamera& camera = bundle.cameras[bundle.measurements[k].camera];
    const Eigen::Vector3d direction =
        camera.direction_to(bundle.points[bundle.measurements[k].point]);
    const double along =
        bundle.lenses[camera.lens].lens.is_wide() ? direction.norm() : direction.z();
    stays[k] = errors[k] <= max_error && along >= kLeastRelativeDepth * depth &&
                       along <= kMostRelativeDepth * depth
                   ? 1
                   : 0;
  }
  bundle.keep(stays);
  const std::vector<double> angles = parallaxes(bundle);
  const double median =
      sampled_quantile(angles.size(), 0.5, [&](std::size_t i) { return angles[i]; }) / kDegree;
  // Where most points are like that they still hold the rotations, and the model is flagged.
  if (median < kLeastModelParallax) return median;
  stays.clear();
  for (const Measurement& seen : bundle.measurements) {
    stays.push_back(angles[seen.point] >= kLeastPointParallax * kDegree ? 1 : 0);
  }
  bundle.keep(stays);
  return median;
}

/// Drops what is off in the model as it will be written, and the cameras that then lack support.
ReconstructedModel measure_model(const Job& job, double max_error, Draft& draft) {
  const Database& database = job.database;
  ReconstructedModel finished;
  std::vector<double> raw;
  for (bool is_clean = false; !is_clean;) {
    if (job.anchors.keep != Keep::poses) draft.keep_supported_cameras(kLeastObservations);
    if (draft.bundle.measurements.empty()) return {};
    finished.model = model_of(database, draft, job.anchors, /*uses_threads=*/true);
    const std::vector<double> errors = reprojection_errors(finished.model.scene);
    raw = draft.bundle.errors();
    std::vector<char> stays;
    const std::vector<Observation>& observations = finished.model.scene.observations;
    for (std::size_t k = 0; const Measurement& seen : draft.bundle.measurements) {
      const bool is_there = k < observations.size() && observations[k].camera == seen.camera &&
                            observations[k].keypoint == seen.keypoint;
      stays.push_back(is_there && errors[k] <= max_error && raw[stays.size()] <= max_error ? 1 : 0);
      k += is_there ? 1 : 0;
    }
    is_clean = std::ranges::count(stays, 0) == 0;
    if (is_clean) finished.max_error = std::ranges::max(errors);
    if (!is_clean) draft.bundle.keep(stays);
  }
  finished.images = draft.images;
  finished.intrinsics = finished.model.intrinsics;
  finished.max_raw_error = std::ranges::max(raw);
  finished.mean_raw_error =
      std::accumulate(raw.begin(), raw.end(), 0.0) / static_cast<double>(raw.size());
  return finished;
}

KnownRotationsResult solve_within(Job& job, const Scene& scene, Options options) {
  options.threads = job.options.threads;
  options.progress = [&](const Progress&) { return !job.deadline.poll(); };
  return solve_known_rotations(scene, options);
}

void take_positions(const Scene& scene, const Eigen::Vector3d& origin, Bundle& bundle) {
  for (std::size_t i = 0; i < bundle.cameras.size(); ++i)
    bundle.cameras[i].centre = scene.cameras[i].centre() - origin;
  for (std::size_t i = 0; i < bundle.points.size(); ++i)
    bundle.points[i] = scene.points[i] - origin;
}

void take_bound(Job& job, KnownRotationsResult solved, ReconstructedModel& finished) {
  finished.lower_bound = solved.lower_bound;
  finished.certificate = std::move(solved.certificate);
  if (solved.status == Status::failed || finished.lower_bound > finished.max_error)
    job.has_false_bound = true;
}

}  // namespace

Model model_of(const Database& database, const Draft& draft, const Anchors& anchors,
               bool uses_threads) {
  const Eigen::Vector3d origin = draft.is_anchored ? anchors.origin : Eigen::Vector3d::Zero();
  const Bundle& bundle = draft.bundle;
  Model model{.format = Format::colmap_binary};
  std::vector<int> new_lens(bundle.lenses.size(), -1);
  for (const BundleCamera& camera : bundle.cameras) new_lens[camera.lens] = 0;
  for (const CameraRig& rig : database.rigs) {
    if (bundle.mounts.empty() ||
        std::ranges::none_of(rig.sensors, [&](auto& one) { return new_lens[one.intrinsics] == 0; }))
      continue;
    for (const RigSensor& sensor : rig.sensors) new_lens[sensor.intrinsics] = 0;
  }
  for (std::size_t i = 0; i < new_lens.size(); ++i) {
    if (new_lens[i] < 0) continue;
    new_lens[i] = static_cast<int>(model.intrinsics.size());
    model.intrinsics.push_back(with_lens(database.intrinsics[i], bundle.lenses[i].lens));
  }
  for (std::size_t i = 0; i < draft.images.size(); ++i) {
    const DatabaseImage& given = database.images[draft.images[i]];
    Pose pose;
    const Eigen::Quaterniond turn = Eigen::Quaterniond(bundle.cameras[i].rotation).normalized();
    pose.set_quaternion({turn.w(), turn.x(), turn.y(), turn.z()});
    if (anchors.holds_rotation(draft.images[i]))
      pose = anchors.of_image[draft.images[i]].pose.value_or(pose);
    if (!anchors.holds_pose(draft.images[i])) pose.set_centre(origin + bundle.cameras[i].centre);
    model.add_image(given.name, new_lens[given.intrinsics], pose, given.keypoints, given.id);
  }
  add_rigs(database, draft, model);
  for (const Eigen::Vector3d& point : bundle.points) model.add_point(origin + point);
  std::vector<Observation> observations;
  observations.reserve(bundle.measurements.size());
  for (const Measurement& seen : bundle.measurements)
    observations.push_back({.camera = seen.camera, .point = seen.point, .keypoint = seen.keypoint});
  with_threads(uses_threads ? 0 : 1, [&] { model.add_observations(std::move(observations)); });
  if (draft.is_anchored) model.origin = anchors.geographic_origin;
  return model;
}

ReconstructedModel finish_model(Job& job, Draft& draft) {
  // Other programs round differently, and must still find every error within the limit.
  const double max_error = (1 - 1e-5) * job.options.max_error;
  std::vector<int> order = first_indices(draft.images.size());
  std::ranges::sort(order, {}, [&](int camera) { return draft.images[camera]; });
  draft.keep_cameras(order);
  const double parallax = drop_poor_measurements(max_error, draft);
  ReconstructedModel finished = measure_model(job, max_error, draft);
  if (job.anchors.keep == Keep::rotations && !finished.images.empty()) {
    KnownRotationsResult solved = solve_within(job, finished.model.scene, {});
    if (solved.max_error <= finished.max_error) {
      take_positions(solved.scene, draft.is_anchored ? job.anchors.origin : Eigen::Vector3d::Zero(),
                     draft.bundle);
      const std::size_t count = draft.bundle.measurements.size();
      finished = measure_model(job, max_error, draft);
      if (draft.bundle.measurements.size() == count) take_bound(job, std::move(solved), finished);
    }
  }
  finished.parallax = parallax;
  return finished;
}

void prove_bound(Job& job, ReconstructedModel& finished) {
  // In pixels. The bound stands beside an error of a few, and a tighter one would tell no more.
  constexpr double kBoundTolerance = 0.02;
  if (!finished.certificate.forces.empty() || job.deadline.expired()) return;
  take_bound(
      job, solve_within(job, finished.model.scene, {.tolerance = kBoundTolerance, .polish = false}),
      finished);
}

}  // namespace linf
