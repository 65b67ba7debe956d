#include "scene/keypoints.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/groups.h"
#include "base/naming.h"
#include "base/parallel.h"
#include "linf/error.h"
#include "scene/pose.h"
#include "scene/records.h"

namespace linf {
namespace {

/// In pixels. Far above what undistortion rounds off, and far below what moves an optimum.
constexpr double kSamePlace = 1e-6;

/// An image's lens, with the answers that every observation asks of it.
struct ImageLens {
  Lens lens;
  bool distorts = lens.distorts();
  bool is_wide = lens.is_wide();

  /// Changes a raw pixel into the scene's, and gives the unit ray. False beyond the lens's fold.
  bool undistort(Keypoint& pixel, Eigen::Vector3d& ray) const {
    ray = Eigen::Vector3d::UnitZ();
    if (!distorts) return true;
    const std::optional<Eigen::Vector3d> direction = lens.ray_of(pixel);
    if (!direction) return false;
    if (!is_wide) {
      pixel = {lens[Term::fx] * direction->x() + lens[Term::cx],
               lens[Term::fy] * direction->y() + lens[Term::cy]};
    }
    ray = direction->normalized();
    return true;
  }

  [[nodiscard]] Eigen::Vector3d direction_of(const Scene& scene, std::size_t k) const {
    if (is_wide) return scene.rays[k];
    const Keypoint& pixel = scene.observations[k].pixel;
    return {(pixel.x() - lens[Term::cx]) / lens[Term::fx],
            (pixel.y() - lens[Term::cy]) / lens[Term::fy], 1};
  }

  /// Whether undistorting the keypoint gives observation k.
  [[nodiscard]] bool undistorts_to(Keypoint keypoint, const Scene& scene, std::size_t k,
                                   double tolerance) const {
    Eigen::Vector3d ray;
    if (!undistort(keypoint, ray)) return false;
    return is_wide
               ? lens.wide_focal_length() * (ray - scene.rays[k].normalized()).norm() <= tolerance
               : (keypoint - scene.observations[k].pixel).norm() <= tolerance;
  }
};

std::vector<ImageLens> image_lenses(const Model& model) {
  std::vector<ImageLens> lenses;
  lenses.reserve(model.scene.cameras.size());
  for (int i = 0; i < std::ssize(model.scene.cameras); ++i)
    lenses.push_back({image_lens(model, i)});
  return lenses;
}

/// Observation k, put through its lens.
Keypoint distorted_pixel(const Model& model, const ImageLens& of, std::size_t k) {
  // Beyond a fold the lens gives a pixel that belongs to quite another ray.
  constexpr double kSameBranch = 1e-2;
  const Observation& seen = model.scene.observations[k];
  if (!of.distorts) return seen.pixel;
  const auto pixel = of.lens.pixel_of(of.direction_of(model.scene, k));
  if (pixel && of.undistorts_to(*pixel, model.scene, k, kSameBranch)) return *pixel;
  throw Error(fmt::format("observation {} lies outside what the lens of {} can see: remove it", k,
                          camera_name(naming_of(model), seen.camera)));
}

/// The keypoints of one image that no observation names, ordered by x.
class FreeKeypoints {
 public:
  FreeKeypoints(const std::vector<Keypoint>& keypoints, std::vector<bool> is_taken)
      : is_taken_(std::move(is_taken)) {
    for (int i = 0; i < std::ssize(keypoints); ++i) {
      if (!is_taken_[i] && keypoints[i].allFinite()) sorted_.push_back({keypoints[i], i});
    }
    std::ranges::stable_sort(sorted_, {}, &Entry::x);
  }

  /// The first at this place, or -1. A detector may put several there, with different orientations.
  int take(const Keypoint& place) {
    for (auto entry = std::ranges::lower_bound(sorted_, place.x() - kSamePlace, {}, &Entry::x);
         entry != sorted_.end() && entry->x() <= place.x() + kSamePlace; ++entry) {
      if (is_taken_[entry->index] || (entry->place - place).norm() > kSamePlace) continue;
      is_taken_[entry->index] = true;
      return entry->index;
    }
    return -1;
  }

 private:
  struct Entry {
    Keypoint place;
    int index;

    [[nodiscard]] double x() const { return place.x(); }
  };

  std::vector<bool> is_taken_;
  std::vector<Entry> sorted_;
};

}  // namespace

std::vector<std::pair<int, Observation>> undistort_observations(Model& model,
                                                                std::span<const int> observations,
                                                                bool uses_threads) {
  constexpr std::size_t kObservationsPerPiece = 4096;
  Scene& scene = model.scene;
  const std::vector<ImageLens> lenses = image_lenses(model);
  const bool has_rays = std::ranges::any_of(scene.cameras, &Camera::is_wide);
  scene.rays.resize(has_rays ? scene.observations.size() : 0, Eigen::Vector3d::UnitZ());
  if (std::ranges::none_of(lenses, &ImageLens::distorts)) return {};

  const auto undistort_range = [&](std::size_t begin, std::size_t end) {
    std::vector<int> failed;
    Eigen::Vector3d unused_ray;
    for (const int k : observations.subspan(begin, end - begin)) {
      Observation& seen = scene.observations[k];
      if (!lenses[seen.camera].undistort(seen.pixel, has_rays ? scene.rays[k] : unused_ray))
        failed.push_back(k);
    }
    return failed;
  };
  const std::size_t grain = uses_threads ? kObservationsPerPiece : observations.size() + 1;
  std::vector<std::pair<int, Observation>> left_out;
  for (const std::vector<int>& failed :
       parallel_results(observations.size(), grain, undistort_range)) {
    for (const int k : failed) {
      left_out.emplace_back(k, scene.observations[k]);
      scene.observations[k].camera = -1;
    }
  }
  if (left_out.empty()) return {};
  const auto stays = [&](std::size_t k) { return scene.observations[k].camera >= 0; };
  keep_in_step(keep_if(scene.observations, stays), scene.rays);
  return left_out;
}

std::optional<int> first_misplaced_observation(const Model& model) {
  if (model.keypoints.empty()) return std::nullopt;
  const Scene& scene = model.scene;
  const std::vector<ImageLens> lenses = image_lenses(model);
  for (int k = 0; k < std::ssize(scene.observations); ++k) {
    const Observation& seen = scene.observations[k];
    if (seen.keypoint < 0) continue;
    const Keypoint& keypoint = model.keypoints[seen.camera][seen.keypoint];
    const ImageLens& of = lenses[seen.camera];
    // Distorting is several times faster than undistorting, but loses digits near a fold.
    if (of.distorts) {
      const auto residual = of.lens.residual(of.direction_of(scene, k), keypoint);
      if (residual && residual->norm() <= kSamePlace) continue;
    }
    if (!of.undistorts_to(keypoint, scene, k, kSamePlace)) return k;
  }
  return std::nullopt;
}

std::vector<Keypoint> raw_pixels(const Model& model) {
  const std::vector<ImageLens> lenses = image_lenses(model);
  std::vector<Keypoint> pixels;
  pixels.reserve(model.scene.observations.size());
  for (const Observation& seen : model.scene.observations) {
    pixels.push_back(seen.keypoint >= 0 && !model.keypoints.empty()
                         ? model.keypoints[seen.camera][seen.keypoint]
                         : distorted_pixel(model, lenses[seen.camera], pixels.size()));
  }
  return pixels;
}

void assign_keypoints(Model& model) {
  std::vector<Observation>& observations = model.scene.observations;
  const bool had_none = model.keypoints.empty();
  if (!had_none && std::ranges::all_of(observations, [](auto& seen) { return seen.keypoint >= 0; }))
    return;
  const std::vector<Keypoint> pixels = raw_pixels(model);
  model.keypoints.resize(model.scene.cameras.size());
  const Groups by_image(model.keypoints.size(), observations.size(),
                        [&](std::size_t k) { return observations[k].camera; });
  for (std::size_t image = 0; image < by_image.size(); ++image) {
    std::vector<Keypoint>& keypoints = model.keypoints[image];
    std::vector<bool> is_taken(keypoints.size(), false);
    for (const int k : by_image[image]) {
      if (had_none) observations[k].keypoint = -1;
      if (observations[k].keypoint >= 0) is_taken[observations[k].keypoint] = true;
    }
    FreeKeypoints free(keypoints, std::move(is_taken));
    for (const int k : by_image[image]) {
      int& keypoint = observations[k].keypoint;
      if (keypoint < 0) keypoint = free.take(pixels[k]);
      if (keypoint >= 0) continue;
      keypoint = static_cast<int>(keypoints.size());
      keypoints.push_back(pixels[k]);
    }
  }
}

}  // namespace linf
