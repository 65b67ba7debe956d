#include "mapper/account.h"

#include <fmt/format.h>

#include <Eigen/Geometry>
#include <algorithm>

#include "base/indices.h"
#include "base/quantile.h"
#include "io/message.h"
#include "linf/error.h"
#include "mapper/finish.h"

namespace linf {
namespace {

/// The model of each image, or -1.
std::vector<int> models_of_images(const Database& database, const Reconstruction& result) {
  std::vector<int> models(database.images.size(), -1);
  for (int i = 0; i < std::ssize(result.models); ++i) {
    for (const int image : result.models[i].images) models[image] = i;
  }
  return models;
}

PairVerdict verdict_on(const Job& job, const ImagePair* pair, std::span<const int> model_of_image) {
  if (std::ssize(pair->matches) < job.options.min_matches) return PairVerdict::too_few_matches;
  const int model = model_of_image[pair->first];
  if (model < 0 || model != model_of_image[pair->second] || !pair->is_verified)
    return PairVerdict::unused;
  return job.rejected.contains(pair) ? PairVerdict::rejected : PairVerdict::used;
}

void name_left_out(const Job& job, const Pairs& pairs, const std::vector<bool>& is_too_small,
                   std::span<const int> model_of_image, Reconstruction& result) {
  std::vector<int> usable(model_of_image.size());
  std::vector<int> with_placed(model_of_image.size());
  for (const ImagePair* pair : pairs) {
    if (!job.is_usable(*pair)) continue;
    for (const auto& [image, other] :
         {std::pair(pair->first, pair->second), std::pair(pair->second, pair->first)}) {
      ++usable[image];
      with_placed[image] += model_of_image[other] >= 0 ? 1 : 0;
    }
  }
  const auto cause_for = [&](int image) -> std::string {
    if (!job.selects(image)) return "it is not in the list of images";
    if (job.database.images[image].keypoints.empty()) return "it has no keypoints";
    if (job.deadline.reason() != Status::not_solved)
      return "the run was stopped before it was placed";
    if (usable[image] == 0)
      return fmt::format("it has no pair with {} verified matches", job.options.min_matches);
    if (is_too_small[image]) {
      return job.options.multiple_models
                 ? fmt::format("its part has fewer than {} images", job.options.min_model_size)
                 : "its part is not the largest, and only one model was asked for";
    }
    return with_placed[image] == 0 ? "its part gave no model: too few of the matches fit any poses"
                                   : "no pose fits enough of its matches with the placed images";
  };
  for (int image = 0; image < std::ssize(model_of_image); ++image) {
    if (model_of_image[image] < 0) result.left_out.push_back({image, cause_for(image)});
  }
}

/// A drive sees most points under a small angle too, but it goes far.
bool lacks_parallax(const ReconstructedModel& made) {
  constexpr double kSmallParallax = 4;
  constexpr double kShortWay = 0.5;
  const Scene& scene = made.model.scene;
  Eigen::AlignedBox3d box;
  for (const int camera : complement(made.weak_cameras, scene.cameras.size()))
    box.extend(scene.cameras[camera].centre());
  const double depth = sampled_quantile(scene.observations.size(), 0.5, [&](std::size_t k) {
    return (scene.points[scene.observations[k].point] -
            scene.cameras[scene.observations[k].camera].centre())
        .norm();
  });
  return made.parallax < (box.isEmpty() || box.diagonal().norm() < kShortWay * depth
                              ? kSmallParallax
                              : kLeastModelParallax);
}

void warn_of_weak_models(const Database& database, Reconstruction& result) {
  for (std::size_t i = 0; i < result.models.size(); ++i) {
    const ReconstructedModel& model = result.models[i];
    if (lacks_parallax(model)) {
      result.warnings.push_back(fmt::format(
          "Model {} lacks parallax: its median point is seen under {:.2g} degrees. The camera "
          "hardly moved, so trust the rotations and not the positions or the depths.",
          i, model.parallax));
    }
    std::vector<std::string> names;
    for (const int camera : model.weak_cameras)
      names.push_back(database.images[model.images[camera]].name);
    io::note_images(fmt::format("In model {}, the data hardly determine the place of", i), names,
                    result.warnings);
  }
}

/// False pairs are common, but an image that most of its matches speak against may be misplaced,
/// and a model that many do may be folded.
void weigh_rejected_matches(const Pairs& pairs, std::size_t images, Reconstruction& result) {
  constexpr double kSuspectShareOfImage = 0.5;
  constexpr double kSuspectShareOfModel = 0.25;
  // The matches that were rejected, and those that were judged at all.
  std::vector<Eigen::Array2d> counts(images, Eigen::Array2d::Zero());
  for (std::size_t k = 0; k < pairs.size(); ++k) {
    const bool is_rejected = result.verdicts[k] == PairVerdict::rejected;
    if (!is_rejected && result.verdicts[k] != PairVerdict::used) continue;
    for (const int image : {pairs[k]->first, pairs[k]->second}) {
      counts[image] +=
          static_cast<double>(pairs[k]->matches.size()) * Eigen::Array2d(is_rejected ? 1 : 0, 1);
    }
  }
  for (std::size_t i = 0; i < result.models.size(); ++i) {
    ReconstructedModel& made = result.models[i];
    Eigen::Array2d total = Eigen::Array2d::Zero();
    for (int camera = 0; camera < std::ssize(made.images); ++camera) {
      const Eigen::Array2d& own = counts[made.images[camera]];
      total += own;
      const auto place = std::ranges::lower_bound(made.weak_cameras, camera);
      const bool is_listed = place != made.weak_cameras.end() && *place == camera;
      if (!is_listed && own[0] > kSuspectShareOfImage * own[1])
        made.weak_cameras.insert(place, camera);
    }
    if (!(total[0] > kSuspectShareOfModel * total[1])) continue;
    result.warnings.push_back(fmt::format(
        "Model {} may be wrong: it contradicts pairs that hold {:.0f}% of its matches. Repeated "
        "structure, a scene that moved or the wrong lens model can cause this.",
        i, 100 * total[0] / total[1]));
  }
}

void state_outcome(Job& job, Reconstruction& result) {
  const std::size_t images = job.database.images.size();
  const std::string placed =
      fmt::format("{} of {} placed, in {}", images - result.left_out.size(),
                  io::counted(images, "image"), io::counted(result.models.size(), "model"));
  result.status = job.deadline.reason();
  if (job.has_false_bound) {
    result.status = Status::failed;
    result.message =
        "A defect in linf: a bound lies above its model's error. Both are reported as found.";
  } else if (result.status != Status::not_solved) {
    result.message = fmt::format("Stopped in the stage '{}', with {}.", job.stage(), placed);
  } else if (result.models.empty()) {
    result.status = Status::degenerate;
    result.message = "There is no model: no two images have enough matches that fit a pose.";
  } else {
    result.status = Status::converged;
    result.message = placed + ".";
  }
}

}  // namespace

void require_matches(const Database& database) {
  if (database.images.empty()) {
    throw Error("the database has no images: run 'colmap feature_extractor' first");
  }
  if (std::ranges::all_of(database.images, [](auto& image) { return image.keypoints.empty(); })) {
    throw Error("the database has no keypoints: run 'colmap feature_extractor' first");
  }
  if (database.pairs.empty()) {
    throw Error(
        "the database has no matches: run a matcher first, such as 'colmap exhaustive_matcher'");
  }
}

void give_account(Job& job, const Pairs& pairs, const std::vector<bool>& is_too_small,
                  Reconstruction& result) {
  const std::vector<int> model_of_image = models_of_images(job.database, result);
  for (const ImagePair* pair : pairs)
    result.verdicts.push_back(verdict_on(job, pair, model_of_image));
  name_left_out(job, pairs, is_too_small, model_of_image, result);
  result.warnings = std::move(job.warnings);
  weigh_rejected_matches(pairs, job.database.images.size(), result);
  warn_of_weak_models(job.database, result);
  state_outcome(job, result);
  result.stages = job.stage_times();
  result.seconds = job.deadline.seconds();
}

}  // namespace linf
