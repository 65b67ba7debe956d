// The stages in order. model_builder.cc has those from the tracks on.
#include <fmt/format.h>

#include <algorithm>

#include "base/os/memory.h"
#include "base/parallel.h"
#include "io/message.h"
#include "linf/error.h"
#include "mapper/account.h"
#include "mapper/finish.h"
#include "mapper/known/pose_check.h"
#include "mapper/model_builder.h"
#include "mapper/pairs/focal_lengths.h"
#include "mapper/pairs/pair_choice.h"
#include "mapper/pairs/pair_poses.h"
#include "mapper/pairs/verification.h"

namespace linf {
namespace {

RotatedPart largest_pair_of(const RotatedPart& part) {
  const ImagePair* pair =
      std::ranges::max(part.pairs, {}, [](auto* one) { return one->matches.size(); });
  RotatedPart two{.pairs = {pair}};
  for (std::size_t i = 0; i < part.images.size(); ++i) {
    if (part.images[i] != pair->first && part.images[i] != pair->second) continue;
    two.images.push_back(part.images[i]);
    two.rotations.push_back(part.rotations[i]);
  }
  return two;
}

class Mapper {
 public:
  explicit Mapper(Job& job)
      : job_(job),
        lenses_(lenses_of(job.database)),
        is_taken_(job.database.images.size()),
        is_too_small_(is_taken_.size()) {}

  Reconstruction run() && {
    verify();
    estimate_focal_lengths(job_, usable_, lenses_);
    const bool poses_fit = !job_.anchors.has_poses || check_known_poses(job_, usable_, lenses_);
    if (job_.anchors.keep == Keep::poses) {
      build(posed_part());
    } else {
      // What the models of one pass drop may have rotations that agree among themselves.
      while (build_parts(poses_fit)) {
      }
    }
    choose_models();
    colour();
    job_.begin("bound");
    for (ReconstructedModel& model : result_.models) prove_bound(job_, model);
    give_account(job_, all_, is_too_small_, result_);
    return std::move(result_);
  }

 private:
  void verify() {
    job_.begin("matches");
    const auto is_raw = [&](const ImagePair& pair) {
      return !pair.is_verified && job_.selects(pair.first) && job_.selects(pair.second);
    };
    std::ranges::copy_if(job_.database.pairs, std::back_inserter(verified_), is_raw);
    verify_pairs(job_.database, job_.options.min_matches, verified_, job_.deadline);
    for (std::size_t next = 0; const ImagePair& pair : job_.database.pairs) {
      all_.push_back(is_raw(pair) ? &verified_[next++] : &pair);
      if (job_.is_usable(*all_.back())) usable_.push_back(all_.back());
    }
  }

  /// Returns whether it made a model.
  bool build_parts(bool trusts_anchors) {
    std::erase_if(usable_, [&](const ImagePair* pair) { return !is_free(*pair); });
    job_.begin("pairs");
    const Pairs chosen = choose_pairs(job_.database, usable_);
    std::vector<PairPose> poses =
        estimate_pair_poses(job_.database, lenses_, chosen, job_.deadline);
    const auto is_ruled_out = [&](const PairPose& pose) {
      return contradicts(job_.anchors, *chosen[pose.pair], pose.rotation);
    };
    // Where most pairs would go, it is the anchors that are wrong.
    if (trusts_anchors && 2 * std::ranges::count_if(poses, is_ruled_out) < std::ssize(poses))
      std::erase_if(poses, is_ruled_out);
    bool gained = false;
    for (const RotatedPart& part : rotate_parts(job_, chosen, poses))
      gained = build(part) || gained;
    return gained;
  }

  [[nodiscard]] RotatedPart posed_part() const {
    RotatedPart part{.pairs = usable_};
    for (int image = 0; image < std::ssize(is_taken_); ++image) {
      const auto& pose = job_.anchors.of_image[image].pose;
      if (!pose || !job_.selects(image)) continue;
      part.images.push_back(image);
      part.rotations.push_back(pose->rotation());
    }
    return part;
  }

  void colour() {
    if (!job_.options.image_folder) return;
    job_.begin("colours");
    for (ReconstructedModel& made : result_.models) {
      if (job_.deadline.expired()) return;
      std::ranges::move(colour_points(made.model, *job_.options.image_folder, job_.options.threads),
                        std::back_inserter(job_.warnings));
    }
  }

  [[nodiscard]] bool is_free(const ImagePair& pair) const {
    return !is_taken_[pair.first] && !is_taken_[pair.second];
  }

  /// A part that an earlier model has taken from waits for the next averaging.
  bool build(const RotatedPart& part) {
    if (job_.deadline.expired() ||
        std::ranges::any_of(part.images, [&](int image) { return is_taken_[image]; })) {
      return false;
    }
    Pairs pairs = usable_;
    std::erase_if(pairs, [&](const ImagePair* pair) { return !is_free(*pair); });
    ReconstructedModel model = build_model(job_, lenses_, pairs, part);
    // Where no three images see enough together, two may still.
    if (model.images.empty() && part.images.size() > 2 && job_.anchors.keep != Keep::poses)
      model = build_model(job_, lenses_, pairs, largest_pair_of(part));
    if (model.images.empty()) return false;
    for (const int image : model.images) is_taken_[image] = true;
    result_.models.push_back(std::move(model));
    return true;
  }

  void choose_models() {
    std::vector<ReconstructedModel>& models = result_.models;
    std::ranges::stable_sort(models, std::ranges::greater(), [](auto& model) {
      return std::pair(model.images.size(), model.model.scene.observations.size());
    });
    while (models.size() > 1 && (!job_.options.multiple_models ||
                                 std::ssize(models.back().images) < job_.options.min_model_size)) {
      for (const int image : models.back().images) is_too_small_[image] = true;
      models.pop_back();
    }
  }

  Job& job_;
  std::vector<BundleLens> lenses_;
  std::vector<ImagePair> verified_;  // The pairs that the database had not verified.
  Pairs all_;
  Pairs usable_;
  std::vector<bool> is_taken_;
  std::vector<bool> is_too_small_;
  Reconstruction result_;
};

}  // namespace

Reconstruction reconstruct(const Database& database, const ReconstructOptions& options) {
  constexpr double kBytesPerKeypoint = 100;
  constexpr double kBytesPerMatch = 30;
  Job job(database, options);
  require_matches(database);
  double bytes = 0;
  for (const DatabaseImage& image : database.images)
    bytes += kBytesPerKeypoint * static_cast<double>(image.keypoints.size());
  for (const ImagePair& pair : database.pairs)
    bytes += kBytesPerMatch * static_cast<double>(pair.matches.size());
  require_memory(bytes, "the reconstruction");
  Reconstruction result;
  with_threads(options.threads, [&] { result = Mapper(job).run(); });
  return result;
}

}  // namespace linf
