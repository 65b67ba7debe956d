// From a Model, which may be another program's, to the database's images, lenses and keypoints.
#include <fmt/format.h>

#include <Eigen/Geometry>
#include <algorithm>
#include <map>
#include <unordered_map>

#include "base/groups.h"
#include "io/message.h"
#include "linf/error.h"
#include "mapper/packing.h"
#include "mapper/refinement/common_lenses.h"

namespace linf {
namespace {

/// Whether a model's lens describes the same images as the database's, in COLMAP's terms.
bool can_replace(const Intrinsics& lens, const Intrinsics& stored) {
  return lens.width == stored.width && lens.height == stored.height &&
         layout_index(Format::colmap_binary, lens.model) >= 0;
}

/// The prior stays centred on what the database knew, and follows the estimate of what it guessed.
void take_lens(const Intrinsics& lens, int index, PackedModel& packed) {
  Intrinsics& given = packed.given_lenses[index];
  const Lens estimate = lens_of(lens);
  packed.bundle.lenses[index] = {estimate, terms_of(lens)};
  if (lens.model != given.model || (lens.has_focal_prior && !given.has_focal_prior)) {
    given = {given.id,    lens.model,      lens.width,
             lens.height, lens.parameters, lens.has_focal_prior || given.has_focal_prior};
  } else if (!given.has_focal_prior) {
    const Lens guess = lens_of(given);
    given = with_lens(given, with_focal_factor(guess, focal_of(estimate) / focal_of(guess)));
  }
  packed.is_contradicted[index] = given.has_focal_prior && estimate != lens_of(given);
}

/// A lens for images that the database puts under `from`, and the model does not.
int split_lens(int from, std::int64_t id, const Database& database, PackedModel& packed) {
  std::int64_t largest = 0;
  for (const Intrinsics& lens : packed.given_lenses) largest = std::max(largest, lens.id);
  packed.given_lenses.emplace_back(database.intrinsics[from]).id = std::max(id, largest + 1);
  packed.bundle.lenses.emplace_back();
  packed.is_contradicted.push_back(false);
  return static_cast<int>(packed.given_lenses.size()) - 1;
}

void take_lenses(const Database& database, const Model& model, std::span<const int> images,
                 PackedModel& packed) {
  std::vector<bool> is_taken(database.intrinsics.size());
  std::vector<bool> is_used(model.intrinsics.size());
  std::map<std::pair<int, int>, int> index_of;  // By the database's lens and the model's.
  std::vector<std::string> without_lens;
  for (std::size_t i = 0; i < images.size(); ++i) {
    const int own = model.image_intrinsics.empty() ? -1 : model.image_intrinsics[i];
    if (own >= 0) is_used[own] = true;
    if (images[i] < 0) continue;
    const int stored = database.images[images[i]].intrinsics;
    if (own < 0 || !can_replace(model.intrinsics[own], database.intrinsics[stored])) {
      without_lens.push_back(model.image_names[i]);
      continue;
    }
    const auto [entry, is_new] = index_of.emplace(std::pair(stored, own), stored);
    if (is_new) {
      if (is_taken[stored])
        entry->second = split_lens(stored, model.intrinsics[own].id, database, packed);
      is_taken[stored] = true;
      take_lens(model.intrinsics[own], entry->second, packed);
    }
    packed.lens_of_image[images[i]] = entry->second;
  }
  // Those that no image has yet carry the estimates for the images to come.
  for (std::size_t own = 0; own < is_used.size(); ++own) {
    const Intrinsics& lens = model.intrinsics[own];
    const auto stored = std::ranges::lower_bound(database.intrinsics, lens.id, {}, &Intrinsics::id);
    const auto index = static_cast<int>(stored - database.intrinsics.begin());
    if (!is_used[own] && stored != database.intrinsics.end() && stored->id == lens.id &&
        !is_taken[index] && can_replace(lens, *stored))
      take_lens(lens, index, packed);
  }
  io::note_images(
      "The database's lens is used, since the model's has another size or is none of COLMAP's, for",
      without_lens, packed.warnings);
}

void take_cameras(const Stage& stage, const Model& model, std::span<const int> images,
                  PackedModel& packed) {
  std::vector<Eigen::Vector3d> centres;
  for (int i = 0; i < std::ssize(images); ++i) {
    if (images[i] < 0) continue;
    const Pose pose = model.pose(i);
    packed.add_camera(images[i], Eigen::Quaterniond(pose.rotation()).normalized().matrix(),
                      pose.centre());
    if (pose.is_placed()) centres.push_back(pose.centre());
  }
  packed.is_aligned = stage.priors.keep == Keep::poses;
  packed.offset = packed.is_aligned ? stage.priors.origin : median_place(centres);
  for (BundleCamera& camera : packed.bundle.cameras) camera.centre -= packed.offset;
}

void take_points(const Database& database, const Model& model, std::span<const int> images,
                 PackedModel& packed) {
  const Scene& scene = model.scene;
  const std::vector<int> camera_of = packed.camera_of_image();
  const Groups tracks(scene.points.size(), scene.observations.size(),
                      [&](std::size_t k) { return scene.observations[k].point; });
  Bundle& bundle = packed.bundle;
  for (const Eigen::Vector3d& point : scene.points) bundle.points.push_back(point - packed.offset);
  bundle.measurements.reserve(scene.observations.size());
  const SharedKeypoints shared(database, model, images);
  std::size_t foreign = 0;
  for (const int k : tracks.items()) {
    const Observation& seen = scene.observations[k];
    const int image = images[seen.camera];
    if (image < 0) continue;
    if (!shared.has(seen)) {
      ++foreign;
      continue;
    }
    bundle.measurements.push_back({camera_of[image], seen.point, seen.keypoint,
                                   database.images[image].keypoints[seen.keypoint]});
  }
  bundle.keep(std::vector<char>(bundle.measurements.size(), 1));
  if (foreign == 0) return;
  packed.warnings.push_back(fmt::format(
      "The database lacks the keypoints of {} of the model's {}, so their points are made anew.",
      foreign, io::counted(scene.observations.size(), "observation")));
}

}  // namespace

SharedKeypoints::SharedKeypoints(const Database& database, const Model& model,
                                 std::span<const int> images)
    : flags_(images.size()) {
  // In pixels. Text files round.
  constexpr double kSamePlace = 0.02;
  for (std::size_t i = 0; i < model.keypoints.size(); ++i) {
    if (images[i] < 0) continue;
    const std::vector<Keypoint>& stored = database.images[images[i]].keypoints;
    flags_[i].assign(std::min(stored.size(), model.keypoints[i].size()), true);
    for (std::size_t k = 0; k < flags_[i].size(); ++k) {
      if (!((model.keypoints[i][k] - stored[k]).squaredNorm() <= kSamePlace * kSamePlace))
        flags_[i][k] = false;
    }
  }
}

std::vector<int> tie_images(const Database& database, const Model& model) {
  if (model.image_names.size() != model.scene.cameras.size())
    throw Error("the model's images have no names, by which to find them in the database");
  std::unordered_map<std::string_view, int> by_name;
  for (int i = 0; const DatabaseImage& image : database.images) by_name.emplace(image.name, i++);
  std::vector<int> images;
  std::vector<bool> is_tied(database.images.size());
  for (const std::string& name : model.image_names) {
    const auto found = by_name.find(name);
    images.push_back(found == by_name.end() ? -1 : found->second);
    if (found == by_name.end()) continue;
    if (is_tied[found->second])
      throw Error(fmt::format("the model has two images named {}", io::excerpt(name)));
    is_tied[found->second] = true;
  }
  return images;
}

void validate_replacements(const Database& database, const std::vector<Intrinsics>& intrinsics) {
  if (intrinsics.size() != database.intrinsics.size()) {
    throw Error(fmt::format("there are {} intrinsics for the database's {}", intrinsics.size(),
                            database.intrinsics.size()));
  }
  Database{.intrinsics = intrinsics}.validate();
}

PackedModel pack(const Stage& stage, const Model& model) {
  const Database& database = stage.database;
  if (!stage.state.trusts_models) model.validate();
  PackedModel packed(database);
  packed.parents = {&model};
  packed.warnings = model.warnings;
  std::vector<int> images = tie_images(database, model);
  std::vector<std::string> absent;
  for (std::size_t i = 0; i < images.size(); ++i) {
    if (images[i] < 0) absent.push_back(model.image_names[i]);
    if (images[i] >= 0 && !stage.selects(images[i])) images[i] = -1;
  }
  io::note_images("The database lacks the model's", absent, packed.warnings);
  take_lenses(database, model, images, packed);
  take_cameras(stage, model, images, packed);
  take_points(database, model, images, packed);
  packed.joined_lenses = find_joined_lenses(packed);
  return packed;
}

}  // namespace linf
