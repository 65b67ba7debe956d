// Bundle adjustment of a Model: to a Bundle and back.
#include "linf/adjust.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "base/indices.h"
#include "base/naming.h"
#include "base/os/memory.h"
#include "base/parallel.h"
#include "io/message.h"
#include "io/models/edits.h"
#include "io/models/lens_layouts.h"
#include "io/models/rigs.h"
#include "linf/error.h"
#include "mapper/refinement/bare_cameras.h"
#include "refine/bundle_adjustment.h"

namespace linf {
namespace {

/// A source's registered images and its points, as a bundle with the Scene's indices.
class SourceBundle {
 public:
  explicit SourceBundle(ModelSource source) : source_(std::move(source)) {
    for (const io::LensRecord& record : source_.lenses) {
      bundle.lenses.push_back({record.lens, terms_of(record)});
    }
    for (const io::Image& image : source_.images) {
      if (!image.registered) continue;
      bundle.cameras.push_back(
          {image.lens, nearest_rotation(image.pose.rotation()), image.pose.centre()});
    }
    link_frames();
    for (const io::Point& point : source_.points) bundle.points.push_back(point.position);
    const Groups tracks = io::tracks_of(source_);
    bundle.measurements.reserve(source_.views.size());
    for (const int k : tracks.items()) {
      const io::View& view = source_.views[k];
      const io::Image& image = source_.images[view.image];
      if (image.registered)
        bundle.measurements.push_back({image.camera, view.point, k, view.pixel});
    }
    start_ = bundle.cameras;
  }

  /// What did not move keeps its bits.
  [[nodiscard]] Model model(const Model& original, bool moves_mounts) && {
    for (std::size_t i = 0; i < bundle.lenses.size(); ++i)
      source_.lenses[i].lens = bundle.lenses[i].lens;
    for (io::Image& image : source_.images) {
      if (!image.registered) continue;
      const BundleCamera& camera = bundle.cameras[image.camera];
      const bool has_turned = camera.rotation != start_[image.camera].rotation;
      if (!has_turned && camera.centre == start_[image.camera].centre) continue;
      if (has_turned) image.pose.set_rotation(camera.rotation);
      image.pose.set_centre(camera.centre);
      image.moved = true;
    }
    for (const auto& [place, index] : mount_indices_) {
      if (!moves_mounts) break;
      io::Pose& pose =
          source_.extras.rigs[place.first].mounts[place.second].sensor_from_rig.emplace();
      pose.set_rotation(bundle.mounts[index].rotation);
      pose.set_centre(bundle.mounts[index].offset);
    }
    for (std::size_t i = 0; i < bundle.points.size(); ++i) {
      source_.points[i].position = bundle.points[i];
      source_.points[i].changed = true;
    }
    io::Notes notes;
    io::update_frames(source_, notes);
    Model adjusted =
        io::model_of_source(std::move(source_), std::move(notes), /*uses_threads=*/true);
    adjusted.format = original.format;
    adjusted.origin = original.origin;
    adjusted.image_sizes = original.image_sizes;
    return adjusted;
  }

  Bundle bundle;

 private:
  /// Bare cameras keep the ratio of their focal lengths, and gain no distortion.
  [[nodiscard]] std::span<const Term> terms_of(const io::LensRecord& record) const {
    const bool is_bare = source_.format == Format::pmat || source_.format == Format::vgg;
    return io::lens_layouts(source_.format)[is_bare ? 0 : record.layout].terms;
  }

  void link_frames() {
    int number = 0;
    for (const io::Frame& frame : source_.extras.frames) {
      const io::Rig& rig = source_.extras.rigs[frame.rig];
      for (const io::Frame::Datum& datum : frame.data) {
        if (datum.image < 0 || rig.mounts.size() < 2) continue;
        BundleCamera& camera = bundle.cameras[source_.images[datum.image].camera];
        camera.frame = number;
        if (datum.mount == 0) continue;
        const auto [entry, is_new] =
            mount_indices_.emplace(std::pair(frame.rig, datum.mount), bundle.mounts.size());
        const io::Pose pose = rig.sensor_from_rig(datum.mount);
        if (is_new) bundle.mounts.push_back({pose.rotation(), pose.centre()});
        camera.mount = entry->second;
      }
      ++number;
    }
    std::map<std::uint32_t, int> first_with_pose;
    for (const io::Image& image : source_.images) {
      if (!image.registered || !image.openmvg) continue;
      const int first = first_with_pose.emplace(image.openmvg->id_pose, image.camera).first->second;
      if (first != image.camera)
        bundle.cameras[first].frame = bundle.cameras[image.camera].frame = first;
    }
  }

  ModelSource source_;
  std::vector<BundleCamera> start_;
  std::map<std::pair<int, int>, int> mount_indices_;  // By rig and mount.
};

void validate_adjustment(const Model& model, const AdjustOptions& options) {
  const Scene& scene = model.scene;
  Options{
      .tolerance = options.tolerance, .threads = options.threads, .time_limit = options.time_limit}
      .validate();
  if (options.loss_scale && !(std::isfinite(*options.loss_scale) && *options.loss_scale > 0)) {
    throw Error(
        fmt::format("loss_scale must be a finite number above 0, not {}", *options.loss_scale));
  }
  if (options.max_steps < 0)
    throw Error(fmt::format("max_steps must be 0 or more, not {}", options.max_steps));
  scene.validate();
  for (const int camera : options.fixed_cameras) {
    if (static_cast<std::size_t>(camera) < scene.cameras.size()) continue;
    throw Error(fmt::format("fixed_cameras names camera {}, but there are {}, counted from 0",
                            camera, scene.cameras.size()));
  }
  for (const Observation& seen : scene.observations) {
    const bool has_centre = scene.cameras[seen.camera].image_from_world.allFinite();
    if (has_centre && scene.points[seen.point].allFinite()) continue;
    const Naming naming = naming_of(model);
    throw Error(fmt::format(
        "{} has no position to start from: run 'linf solve' (solve_known_rotations) first",
        has_centre ? point_name(naming, seen.point) : camera_name(naming, seen.camera)));
  }
}

AdjustmentPlan plan_of(const Bundle& bundle, const AdjustOptions& options) {
  AdjustmentPlan plan{.moves_rotations = options.refine_rotations,
                      .moves_centres = options.refine_centres,
                      .moves_points = options.refine_points,
                      .held_cameras = options.fixed_cameras};
  for (const BundleLens& lens : bundle.lenses) {
    plan.lens_terms.push_back(free_terms(
        lens,
        {options.refine_focal_length, options.refine_principal_point, options.refine_distortion}));
  }
  if (options.refine_rigs) plan.free_mounts = first_indices(bundle.mounts.size());
  return plan;
}

std::string describe_descent(Status status, int steps) {
  switch (status) {
    case Status::converged:
      return "The cost is at a local minimum.";
    case Status::stopping_rule:
      return fmt::format("The cost was still falling after {}.", io::counted(steps, "step"));
    case Status::stalled:
      return "No step lowers the cost any further, though the model promises a gain.";
    case Status::degenerate:
      return "There is nothing to adjust: no observation has its point in front of its camera.";
    default:
      return fmt::format("Stopped after {}.", io::counted(steps, "step"));
  }
}

AdjustResult run_adjustment(const Model& model, const AdjustOptions& options, Deadline& deadline) {
  // Ceres starts there too.
  constexpr double kFirstDamping = 1e-4;
  SourceBundle source(io::edited_source(model, io::removal_flags(model.scene, {}),
                                        Format::colmap_binary, "the model to adjust"));
  AdjustResult result{.status = Status::degenerate};
  std::vector<char> is_used;
  if (!source.bundle.measurements.empty()) {
    const AdjustmentPlan plan = plan_of(source.bundle, options);
    BundleAdjustment adjustment(source.bundle, plan, kFirstDamping, deadline);
    is_used.assign(adjustment.is_used().begin(), adjustment.is_used().end());
    result.ignored = static_cast<int>(std::ranges::count(is_used, 0));
    if (result.ignored < std::ssize(is_used)) {
      const DescentOutcome outcome = adjustment.descend(
          {options.loss_scale.value_or(kInfinity), options.max_steps, options.tolerance});
      result.status = outcome.status;
      result.initial_cost = outcome.initial_cost;
      result.cost = outcome.cost;
      result.steps = outcome.steps;
    }
  }
  result.message = describe_descent(result.status, result.steps);
  const std::vector<double> errors = source.bundle.errors();
  for (std::size_t k = 0; k < errors.size(); ++k) {
    if (is_used[k] == 0) continue;
    result.mean_raw_error += errors[k] / static_cast<double>(std::ssize(errors) - result.ignored);
    result.max_raw_error = std::max(result.max_raw_error, errors[k]);
  }
  result.model = std::move(source).model(model, options.refine_rigs);
  if (result.ignored > 0) {
    result.warnings.push_back(fmt::format("{} took no part: the point began behind the camera.",
                                          io::counted(result.ignored, "observation")));
  }
  return result;
}

AdjustResult adjust_bare_cameras(const Model& model, const AdjustOptions& options,
                                 Deadline& deadline) {
  const Straightening straightening(model.scene);
  Model straight{.scene = model.scene};
  straightening.apply(straight.scene);
  AdjustResult result = run_adjustment(straight, options, deadline);
  Scene moved = std::move(result.model.scene);
  straightening.undo(moved);
  result.model = model;
  result.model.scene.cameras = std::move(moved.cameras);
  result.model.scene.points = std::move(moved.points);
  if (straightening.shears()) {
    result.warnings.emplace_back(
        "The cameras are skewed. The cost and the errors are measured with the skew taken out of "
        "the images.");
  }
  return result;
}

}  // namespace

AdjustResult adjust(const Model& model, const AdjustOptions& options) {
  constexpr double kBytesPerObservation = 600;
  validate_adjustment(model, options);
  require_memory(kBytesPerObservation * static_cast<double>(model.scene.observations.size()),
                 "the adjustment");
  Deadline deadline(Options{.time_limit = options.time_limit, .progress = options.progress});
  deadline.show_stage("adjustment");
  AdjustResult result;
  with_threads(options.threads, [&] {
    result = io::intact_source(model) != nullptr ? run_adjustment(model, options, deadline)
                                                 : adjust_bare_cameras(model, options, deadline);
  });
  result.seconds = deadline.seconds();
  return result;
}

}  // namespace linf
