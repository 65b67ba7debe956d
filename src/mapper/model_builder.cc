#include "mapper/model_builder.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "mapper/finish.h"
#include "mapper/known/frame.h"
#include "mapper/known/rigs.h"
#include "mapper/placement/agreement.h"
#include "mapper/placement/positions.h"
#include "mapper/placement/resection.h"
#include "mapper/placement/support.h"
#include "mapper/placement/tracks.h"
#include "mapper/refinement/refinement.h"
#include "mapper/refinement/uncertainty.h"

namespace linf {
namespace {

/// In pixels. Until the lenses are settled, a right match may be this far off.
constexpr double kRoughError = 12;
/// A tighter --max-error applies only at the end, where it costs no accuracy.
constexpr double kWorkingError = 4;
/// The tracks across each cut that place the cameras, and that settle the lenses. The first can be
/// fewer than kSkeletonForests, since false pairs are gone by then.
constexpr std::size_t kPositionForests = 60;
constexpr std::size_t kCalibrationForests = 150;
/// Each round takes in the images one pair further out. The rest start models of their own.
constexpr int kMostResectionRounds = 12;
/// Tracks that were chosen under cameras which then moved much are chosen again.
constexpr int kMostRefinements = 4;

class ModelBuilder {
 public:
  ModelBuilder(Job& job, const std::vector<BundleLens>& lenses, const Pairs& pairs)
      : job_(job),
        database_(job.database),
        pairs_(pairs),
        threshold_(std::max(kWorkingError, job.options.max_error)),
        refinement_(job, lenses),
        draft_{.bundle = {.lenses = lenses}} {}

  ReconstructedModel build(const RotatedPart& part) && {
    start(part);
    for (int round = 0; round < kMostRefinements && is_running(); ++round) {
      grow();
      job_.begin("adjustment");
      if (refinement_.finish(draft_)) break;
    }
    return finish();
  }

 private:
  [[nodiscard]] bool is_running() const {
    return !draft_.images.empty() && !job_.deadline.expired();
  }

  [[nodiscard]] bool holds_poses() const { return job_.anchors.keep == Keep::poses; }

  static Pairs borrowed(const std::vector<ImagePair>& owned) {
    Pairs pairs;
    for (const ImagePair& pair : owned) pairs.push_back(&pair);
    return pairs;
  }

  void start(const RotatedPart& part) {
    job_.begin("tracks");
    for (std::size_t i = 0; i < part.images.size(); ++i) {
      draft_.add_camera(database_, part.images[i], part.rotations[i], Eigen::Vector3d::Zero());
      const auto& pose = job_.anchors.of_image[part.images[i]].pose;
      if (pose && holds_poses())
        draft_.bundle.cameras.back().centre = pose->centre() - job_.anchors.origin;
    }
    if (holds_poses()) {
      const auto is_guessed = [&](const BundleCamera& camera) {
        return !database_.intrinsics[camera.lens].has_focal_prior;
      };
      if (std::ranges::any_of(draft_.bundle.cameras, is_guessed)) find_lenses(part);
      return;
    }
    const std::vector<TrackElement> tracks = join_tracks(database_, part.pairs);
    draft_.set_tracks(database_, tracks);
    draft_.thin(kPositionForests);
    job_.begin("positions");
    place_cameras(draft_.bundle, job_.deadline);
    draft_.keep_supported_cameras(kLeastObservations);
    if (!is_running()) return;
    job_.begin("adjustment");
    standardise_frame(draft_);
    refinement_.approach(draft_);
    calibrate(tracks);
  }

  /// Under poses that are held, a guessed lens may put every match far off.
  void find_lenses(const RotatedPart& part) {
    constexpr double kAnyError = 100;
    const std::vector<TrackElement> tracks = join_tracks(database_, part.pairs);
    draft_.set_tracks(database_, tracks);
    draft_.thin(kPositionForests);
    place_points(draft_.bundle, kAnyError, job_.deadline);
    refinement_.approach(draft_);
    calibrate(tracks);
  }

  /// Gives the draft all its tracks, and the images that those can place.
  void grow() {
    // An image that is resected and then dropped again would be so in every round.
    std::set<std::vector<int>> seen;
    for (int round = 0; is_running(); ++round) {
      retrack(threshold_, round == 0 && !holds_poses());
      job_.begin("resection");
      if (round == kMostResectionRounds || !seen.insert(draft_.images).second) return;
      if (!complete_frames(database_, pairs_, draft_) &&
          !resect_images(job_, pairs_, kRoughError, draft_))
        return;
      calibrate(join_tracks(database_,
                            borrowed(agreeing_matches(database_, pairs_, draft_, kRoughError))));
    }
  }

  void calibrate(std::span<const TrackElement> tracks) {
    job_.begin("points");
    if (!is_running()) return;
    settle();
    draft_.set_tracks(database_, tracks);
    draft_.thin(kCalibrationForests);
    place_points(draft_.bundle, kRoughError, job_.deadline);
    job_.begin("adjustment");
    refinement_.calibrate(draft_);
  }

  /// Makes the tracks anew, from the matches that agree with the cameras. A camera that
  /// `is_on_trial` and disagrees with most of its own is dropped, for resection to try again.
  void retrack(double threshold, bool is_on_trial) {
    job_.begin("tracks");
    std::vector<ImagePair> agreeing = agreeing_matches(database_, pairs_, draft_, threshold);
    if (is_on_trial) draft_.keep_cameras(agreeing_cameras(database_, pairs_, agreeing, draft_));
    draft_.set_tracks(database_, join_tracks(database_, borrowed(agreeing)));
    agreeing = {};
    job_.begin("points");
    place_points(draft_.bundle, threshold, job_.deadline);
    if (!holds_poses()) keep_firm_cameras(database_, pairs_, draft_);
  }

  /// Known poses that are held overrule any rig.
  void settle() {
    const bool mounts = job_.anchors.keep == Keep::nothing;
    if (mounts) mount_cameras(database_, draft_);
    settle_frame(job_.anchors, draft_);
    if (mounts && !draft_.is_metric) mount_cameras(database_, draft_);
  }

  ReconstructedModel finish() {
    job_.begin("checks");
    settle();
    const Pairs rejected = rejected_pairs(database_, pairs_, draft_);
    ReconstructedModel finished = finish_model(job_, draft_);
    for (const ImagePair* pair : rejected) {
      // After a stop the draft may have only its skeleton, which contradicts nothing.
      const auto is_placed = [&](int image) {
        return std::ranges::binary_search(finished.images, image);
      };
      if (is_running() && is_placed(pair->first) && is_placed(pair->second))
        job_.rejected.insert(pair);
    }
    if (finished.images.empty() || !is_running()) return finished;
    review_frame(job_, draft_, finished);
    if (!holds_poses()) {
      draft_.split_off_unchecked();
      finished.deviations =
          centre_deviations(draft_.bundle, refinement_.plan_for(draft_), job_.deadline);
    }
    for (int camera = 0; camera < std::ssize(finished.deviations); ++camera) {
      if (!(finished.deviations[camera] <= kWeakDeviation)) finished.weak_cameras.push_back(camera);
    }
    if (const std::vector<int>& freed = refinement_.contradicted(); !freed.empty()) {
      job_.warnings.push_back(
          fmt::format("The matches contradict the calibration of camera {}{}, so it was refined.",
                      database_.intrinsics[freed.front()].id,
                      freed.size() > 1 ? fmt::format(" and {} more", freed.size() - 1) : ""));
    }
    return finished;
  }

  Job& job_;
  const Database& database_;
  const Pairs& pairs_;
  double threshold_;
  Refinement refinement_;
  Draft draft_;
};

}  // namespace

ReconstructedModel build_model(Job& job, const std::vector<BundleLens>& lenses, const Pairs& pairs,
                               const RotatedPart& part) {
  return ModelBuilder(job, lenses, pairs).build(part);
}

}  // namespace linf
