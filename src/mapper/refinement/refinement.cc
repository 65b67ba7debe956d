#include "mapper/refinement/refinement.h"

#include <algorithm>

#include "base/quantile.h"
#include "refine/bundle_adjustment.h"
#include "refine/track_fit.h"

namespace linf {
namespace {

/// The scale of the loss is in median errors, and the gain that is left in their squares. On the
/// surveyed scenes a final scale of 3 put the cameras a tenth further off, and one of 1 took more
/// steps for little. Most of the cameras' gain comes in two or three steps.
constexpr Descent kApproach{.loss_scale = 4, .most_steps = 20, .tolerance = 0, .camera_gain = 100};
constexpr Descent kCalibration{
    .loss_scale = 4, .most_steps = 40, .tolerance = 0, .camera_gain = 20};
constexpr Descent kFinish{.loss_scale = 1.5, .most_steps = 20, .tolerance = 0, .camera_gain = 3};
/// The nearer the start, the less a first step needs.
constexpr double kApproachDamping = 1e-7;
constexpr double kCalibrationDamping = 1e-9;
constexpr double kFinishDamping = 1e-10;
/// In pixels. Exact data would otherwise narrow the loss until it let go of a slow camera.
constexpr double kLeastNoise = 0.02;
/// The loss is narrowed again while the median error falls below this fraction of the last.
constexpr double kFallingError = 0.75;
constexpr int kMostNarrowings = 8;
/// A calibration is contradicted if freeing it takes this many squared median errors off the cost
/// of each measurement.
constexpr double kContradictingGain = 0.05;
/// Lenses are one unless a focal length of its own would take off this many for each. One lens
/// gives 0.4 to 2.3 on the surveyed scenes, and focal lengths that vary by 1% give 6 to 160.
constexpr double kChanceGainOfLens = 3;
/// With fewer images, a principal point trades against the rotations.
constexpr int kImagesForPrincipalPoint = 3;

double median_error_of(const Bundle& bundle) {
  const std::vector<Projector> projectors = projectors_of(bundle);
  const double median = sampled_quantile(bundle.measurements.size(), 0.5, [&](std::size_t k) {
    const Measurement& seen = bundle.measurements[k];
    const BundleCamera& camera = bundle.cameras[seen.camera];
    Eigen::Vector2d residual;
    return projectors[camera.lens].residual(camera.direction_to(bundle.points[seen.point]),
                                            seen.pixel.data(), residual.data())
               ? residual.norm()
               : std::nan("");
  });
  return std::isfinite(median) ? std::max(kLeastNoise, median) : kLeastNoise;
}

/// EXIF gives a focal length and nothing else; a calibration gives more, or a model with no more.
bool is_calibration(const Intrinsics& given, const BundleLens& of) {
  const bool is_centred =
      2 * of.lens[Term::cx] == given.width && 2 * of.lens[Term::cy] == given.height;
  const std::vector<FreeTerm> bends = free_terms(of, {false, false, true});
  const bool is_plain =
      std::ranges::all_of(bends, [](const FreeTerm& bend) { return bend.mean == 0; });
  return given.has_focal_prior && (bends.empty() || !is_plain || !is_centred);
}

/// How far a real lens's term is from its guess. These matter only where the images say little.
double prior_deviation(Term term, const Intrinsics& given, const Lens& lens) {
  switch (term) {
    case Term::f:
      return (given.has_focal_prior ? 0.05 : 0.15) * focal_of(lens);
    case Term::fy:
      return 0.005 * focal_of(lens);
    case Term::cx:
    case Term::cy:
      return 0.01 * std::max(given.width, given.height);
    case Term::k1:
    case Term::a:
    case Term::b:
      return 0.2;
    case Term::p1:
    case Term::p2:
    case Term::sx1:
    case Term::sx2:
    case Term::sy1:
    case Term::sy2:
      return 0.005;
    default:
      return 0.1;
  }
}

/// Narrows the loss as the errors fall. `descent` has its scale and its gain in median errors.
void descend_to_noise(Bundle& bundle, AdjustmentPlan plan, double damping, const Descent& descent,
                      Deadline& deadline) {
  if (bundle.measurements.empty() || deadline.expired()) return;
  if (plan.held_cameras.size() == bundle.cameras.size() &&
      std::ranges::all_of(plan.lens_terms, &std::vector<FreeTerm>::empty)) {
    return refit_points(bundle, descent.loss_scale * plan.noise);
  }
  BundleAdjustment adjustment(bundle, plan, damping, deadline);
  for (int turn = 0; turn < kMostNarrowings; ++turn) {
    const double before = plan.noise;
    adjustment.descend({descent.loss_scale * before, descent.most_steps, descent.tolerance,
                        descent.camera_gain * before * before});
    plan.noise = median_error_of(bundle);
    if (plan.noise > kFallingError * before) break;
  }
}

/// What one step of the cameras and lenses would take off the cost, in squared median errors. NaN
/// if there is no step.
double gain_within(const Bundle& bundle, const AdjustmentPlan& plan, Deadline& deadline) {
  if (bundle.measurements.empty() || deadline.expired()) return std::nan("");
  BundleSystem system(bundle, plan, deadline);
  const bool solved =
      system.solve(bundle, bundle.measurements, std::vector<char>(bundle.measurements.size(), 1),
                   kCalibration.loss_scale * plan.noise, kCalibrationDamping);
  return solved ? system.camera_gain() / (plan.noise * plan.noise) : std::nan("");
}

}  // namespace

Refinement::Refinement(Job& job, std::vector<BundleLens> lenses)
    : database_(job.database),
      options_(job.options),
      anchors_(job.anchors),
      lenses_(std::move(lenses)),
      deadline_(job.deadline),
      common_(lenses_.size()) {}

AdjustmentPlan Refinement::plan_for(const Draft& draft, bool frees_principal_points) const {
  AdjustmentPlan plan{.free_mounts = draft.free_mounts, .noise = median_error_of(draft.bundle)};
  for (int camera = 0; camera < std::ssize(draft.images); ++camera) {
    const int image = draft.images[camera];
    if (anchors_.holds_pose(image)) plan.held_cameras.push_back(camera);
    if (anchors_.holds_rotation(image)) plan.held_rotations.push_back(camera);
    const auto& fix = anchors_.of_image[image].fix;
    if (fix && draft.is_anchored)
      plan.centre_priors.push_back({camera, fix->position, fix->whitening});
  }
  std::vector<int> users(lenses_.size());
  for (const BundleCamera& camera : draft.bundle.cameras) ++users[camera.lens];
  plan.lens_terms.resize(lenses_.size());
  for (int i = 0; i < std::ssize(lenses_); ++i) {
    if (users[i] == 0) continue;
    const Intrinsics& given = database_.intrinsics[i];
    // A lens that came with poses which are held belongs with them.
    const bool moves =
        anchors_.keep != Keep::nothing
            ? !given.has_focal_prior
            : !is_calibration(given, lenses_[i]) || std::ranges::binary_search(contradicted_, i);
    const bool is_well_seen = moves && users[i] >= kImagesForPrincipalPoint;
    plan.lens_terms[i] = free_terms(
        lenses_[i],
        {options_.refine_focal_length.value_or(moves),
         frees_principal_points && options_.refine_principal_point.value_or(is_well_seen),
         options_.refine_distortion.value_or(moves)});
    for (FreeTerm& free : plan.lens_terms[i])
      free.deviation = prior_deviation(free.term, given, lenses_[i].lens);
  }
  return plan;
}

void Refinement::approach(Draft& draft) const {
  descend_to_noise(draft.bundle, plan_for(draft, false), kApproachDamping, kApproach, deadline_);
}

void Refinement::descend(Draft& draft, const CommonLenses& common, double damping,
                         const Descent& descent) const {
  common.join(draft);
  descend_to_noise(draft.bundle, plan_for(draft), damping, descent, deadline_);
  CommonLenses::part(database_, draft);
}

void Refinement::calibrate(Draft& draft) {
  descend(draft, common_, kCalibrationDamping, kCalibration);
  free_contradicted_lenses(draft);
  if (options_.join_lenses) join_common_lenses(draft);
}

void Refinement::free_contradicted_lenses(Draft& draft) {
  const std::vector<int> before = contradicted_;
  const AdjustmentPlan held = plan_for(draft);
  for (const BundleCamera& camera : draft.bundle.cameras) contradicted_.push_back(camera.lens);
  std::ranges::sort(contradicted_);
  contradicted_.erase(std::unique(contradicted_.begin(), contradicted_.end()), contradicted_.end());
  const AdjustmentPlan freed = plan_for(draft);
  std::erase_if(contradicted_, [&](int lens) {
    return freed.lens_terms[lens].size() == held.lens_terms[lens].size() &&
           !std::ranges::binary_search(before, lens);
  });
  const auto count = static_cast<double>(draft.bundle.measurements.size());
  if (contradicted_ != before &&
      gain_within(draft.bundle, freed, deadline_) >= kContradictingGain * count) {
    descend(draft, common_, kCalibrationDamping, kCalibration);
  } else {
    contradicted_ = before;
  }
}

void Refinement::join_common_lenses(Draft& draft) {
  const CommonLenses proposed(database_, draft, plan_for(draft));
  if (proposed == common_ || proposed.followers() == 0) return;
  Draft trial = draft;
  descend(trial, proposed, kCalibrationDamping, kCalibration);
  AdjustmentPlan apart = plan_for(trial);
  // The focal length comes first. The other terms would only dilute the test.
  for (std::vector<FreeTerm>& own : apart.lens_terms) own.resize(own.empty() ? 0 : 1);
  const auto followers = static_cast<double>(proposed.followers());
  if (!(gain_within(trial.bundle, apart, deadline_) < kChanceGainOfLens * followers)) return;
  draft = std::move(trial);
  common_ = proposed;
}

bool Refinement::finish(Draft& draft) const {
  // The narrow loss alone takes up to a quarter off the median error.
  constexpr double kUnsettledError = 0.68;
  Bundle unchecked = draft.split_off_unchecked();
  const double before = median_error_of(draft.bundle);
  descend(draft, common_, kFinishDamping, kFinish);
  const double noise = median_error_of(draft.bundle);
  unchecked.lenses = draft.bundle.lenses;
  unchecked.cameras = draft.bundle.cameras;
  refit_points(unchecked, kInfinity);
  draft.bundle.append(unchecked);
  return noise > kUnsettledError * before;
}

}  // namespace linf
