// What can be said of a finished model.
#include <fmt/format.h>

#include <Eigen/Geometry>
#include <algorithm>

#include "base/indices.h"
#include "base/quantile.h"
#include "mapper/bound.h"
#include "mapper/extension.h"
#include "mapper/known/frame.h"
#include "mapper/lens_choice/lens_doubts.h"
#include "mapper/placement/positions.h"
#include "mapper/refinement/refinement.h"
#include "mapper/refinement/uncertainty.h"

namespace linf {
namespace {

/// For each camera, the share of its matches within the model that are in rejected pairs. False
/// pairs are common, but an image that most of its matches speak against may be misplaced.
std::vector<double> weigh_rejected_matches(const Stage& stage, const PackedModel& packed,
                                           ReconstructedModel& finished) {
  constexpr double kSuspectShareOfModel = 0.25;
  const std::vector<int> camera_of = packed.camera_of_image();
  // The matches that were rejected, and all of them.
  std::vector<Eigen::Array2d> counts(packed.images.size(), Eigen::Array2d::Zero());
  Eigen::Array2d total = Eigen::Array2d::Zero();
  for (const ImagePair* pair : stage.pairs) {
    if (camera_of[pair->first] < 0 || camera_of[pair->second] < 0) continue;
    const bool is_rejected =
        std::ranges::binary_search(finished.rejected_pairs, stage.index_of(pair));
    const Eigen::Array2d count =
        static_cast<double>(pair->matches.size()) * Eigen::Array2d(is_rejected ? 1 : 0, 1);
    for (const int image : {pair->first, pair->second}) counts[camera_of[image]] += count;
    total += count;
  }
  const auto share = [](const Eigen::Array2d& count) { return count[0] / std::max(1.0, count[1]); };
  if (share(total) > kSuspectShareOfModel) {
    finished.doubts.push_back(
        {fmt::format("It may be wrong: it contradicts pairs that hold {:.0f}% of its matches.",
                     100 * share(total)),
         first_indices(counts.size()),
         "Repeated structure, a scene that moved or the wrong lens model can cause this: match "
         "only "
         "neighbouring images, or give the lens."});
  }
  std::vector<double> shares(counts.size());
  std::ranges::transform(counts, shares.begin(), share);
  return shares;
}

/// A drive sees most points under a small angle too, but it goes far. Under a long lens a small
/// angle is many pixels.
void doubt_parallax(const PackedModel& packed, ReconstructedModel& finished) {
  constexpr double kSmallParallax = 4;
  constexpr double kShortWay = 0.5;
  // In mean errors, of at least so many pixels. Depths are then known to about 1%.
  constexpr double kAmpleParallax = 100;
  constexpr double kLeastError = 0.25;
  const Bundle& bundle = packed.bundle;
  const double focal = sampled_quantile(bundle.cameras.size(), 0.5, [&](std::size_t i) {
    return focal_of(bundle.lenses[bundle.cameras[i].lens].lens);
  });
  if (finished.parallax * kDegree * focal >
      kAmpleParallax * std::max(kLeastError, finished.mean_raw_error))
    return;
  Eigen::AlignedBox3d box;
  for (const int camera : complement(finished.weak_images, packed.images.size()))
    box.extend(packed.bundle.cameras[camera].centre);
  const bool stays_near =
      box.isEmpty() || box.diagonal().norm() < kShortWay * packed.typical_depth();
  if (!(finished.parallax < (stays_near ? kSmallParallax : kLeastModelParallax))) return;
  finished.doubts.push_back(
      {fmt::format("It lacks parallax: its median point is seen under {:.2g} degrees. The camera "
                   "hardly moved, so its positions and depths are unsure.",
                   finished.parallax),
       first_indices(packed.images.size()), "Take photographs from more places."});
}

void find_weak_images(const Stage& stage, PackedModel packed, ReconstructedModel& finished) {
  constexpr double kSuspectShare = 0.5;
  const std::vector<double> rejected = weigh_rejected_matches(stage, packed, finished);
  if (stage.priors.keep != Keep::poses) {
    packed.split_off_two_view_points();
    finished.deviations = centre_deviations(packed.bundle, plan_for(stage, packed), stage.deadline);
  }
  for (int i = 0; i < std::ssize(rejected); ++i) {
    const bool is_loose =
        !finished.deviations.empty() && !(finished.deviations[i] <= kWeakDeviation);
    if (is_loose || rejected[i] > kSuspectShare) finished.weak_images.push_back(i);
  }
}

}  // namespace

ReconstructedModel assess_model(const Database& database, ReconstructedModel finished,
                                const ModelOptions& options, const RunControl& run) {
  ModelOptions of_all_images = options;
  of_all_images.excluded_images.clear();
  const Stage stage(database, of_all_images, run);
  finished.verdict = Verdict::doubtful;
  finished.doubts.clear();
  finished.weak_images.clear();
  finished.outvoted_images.clear();
  if (finished.model.scene.observations.empty()) return finished;
  with_threads(stage.state.threads, [&] {
    if (stage.deadline.expired()) return;
    stage.begin("checks");
    const PackedModel packed = pack_placed(stage, finished.model);
    review_frame(stage, packed, finished);
    find_weak_images(stage, packed, finished);
    doubt_parallax(packed, finished);
    doubt_lenses(stage, packed, finished);
    if (finished.doubts.empty() && !stage.deadline.expired()) finished.verdict = Verdict::sound;
    prove_bound(stage, finished);
  });
  if (finished.verdict == Verdict::doubtful && finished.doubts.empty()) {
    finished.doubts.push_back({"It was not checked, since the run was stopped.",
                               first_indices(finished.model.scene.cameras.size()),
                               "Run it again, with more time."});
  }
  return finished;
}

}  // namespace linf
