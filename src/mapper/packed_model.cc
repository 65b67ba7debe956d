#include "mapper/packed_model.h"

#include <algorithm>
#include <array>
#include <map>

#include "base/indices.h"
#include "base/quantile.h"
#include "base/random.h"
#include "problems/network/skeleton.h"

namespace linf {

namespace {

/// Each piece takes one of every few views, and so keeps the span. Which one is drawn at random:
/// tracks over the same images would otherwise all be cut alike, into sets that nothing joins.
void split_long_tracks(Bundle& bundle) {
  constexpr auto kMostViews = static_cast<int>(kSkeletonViews);
  const std::vector<int> starts = bundle.track_starts();
  std::vector<Measurement> measurements;
  std::vector<Eigen::Vector3d> points;
  measurements.reserve(bundle.measurements.size());
  Random random(0);
  for (std::size_t point = 0; point < bundle.points.size(); ++point) {
    const int pieces = (starts[point + 1] - starts[point] + kMostViews - 1) / kMostViews;
    std::array<int, kMostViews> shifts{};
    if (pieces > 1) std::ranges::generate(shifts, [&] { return random.below(pieces); });
    for (int piece = 0; piece < pieces; ++piece) {
      for (int view = 0; view < kMostViews; ++view) {
        const int k = starts[point] + view * pieces + (piece + shifts[view]) % pieces;
        if (k >= starts[point + 1]) continue;
        measurements.emplace_back(bundle.measurements[k]).point = static_cast<int>(points.size());
      }
      points.push_back(bundle.points[point]);
    }
  }
  bundle.measurements = std::move(measurements);
  bundle.points = std::move(points);
}

}  // namespace

PackedModel::PackedModel(const Database& database)
    : bundle{.lenses = lenses_of(database.intrinsics)},
      given_lenses(database.intrinsics),
      is_contradicted(given_lenses.size()),
      joined_lenses(first_indices(given_lenses.size())) {
  for (const DatabaseImage& image : database.images) lens_of_image.push_back(image.intrinsics);
}

std::vector<int> PackedModel::camera_of_image() const {
  std::vector<int> cameras(lens_of_image.size(), -1);
  for (int camera = 0; camera < std::ssize(images); ++camera) cameras[images[camera]] = camera;
  return cameras;
}

void PackedModel::add_camera(int image, const Eigen::Matrix3d& rotation,
                             const Eigen::Vector3d& centre) {
  images.push_back(image);
  bundle.cameras.push_back({lens_of_image[image], rotation, centre});
}

void PackedModel::keep_cameras(std::span<const int> cameras) {
  std::vector<int> new_index(images.size(), -1);
  std::vector<int> kept_images;
  std::vector<BundleCamera> kept;
  for (const int camera : cameras) {
    new_index[camera] = static_cast<int>(kept.size());
    kept_images.push_back(images[camera]);
    kept.push_back(bundle.cameras[camera]);
  }
  images = std::move(kept_images);
  bundle.cameras = std::move(kept);
  std::vector<char> stays;
  stays.reserve(bundle.measurements.size());
  for (Measurement& seen : bundle.measurements) {
    seen.camera = new_index[seen.camera];
    stays.push_back(seen.camera >= 0 ? 1 : 0);
  }
  bundle.keep(stays);
}

DisjointSets PackedModel::frames() const {
  DisjointSets joined(images.size());
  std::map<int, int> first_of_frame;
  for (int i = 0; i < std::ssize(images); ++i) {
    if (bundle.cameras[i].frame >= 0)
      joined.join(first_of_frame.emplace(bundle.cameras[i].frame, i).first->second, i);
  }
  return joined;
}

void PackedModel::keep_supported_cameras() {
  while (!images.empty()) {
    std::vector<int> counts(images.size());
    DisjointSets joined = frames();
    const Measurement* last = nullptr;
    for (const Measurement& seen : bundle.measurements) {
      ++counts[seen.camera];
      if (joined.sets() > 1 && last != nullptr && last->point == seen.point) {
        joined.join(last->camera, seen.camera);
      }
      last = &seen;
    }
    std::vector<int> kept = first_indices(images.size());
    const int largest = joined.largest();
    const auto is_unsupported = [&](int camera) {
      return counts[camera] < kLeastObservations || joined.find(camera) != largest;
    };
    if (std::erase_if(kept, is_unsupported) == 0) return;
    keep_cameras(kept);
  }
}

std::vector<TrackElement> PackedModel::tracks() const {
  std::vector<TrackElement> elements;
  elements.reserve(bundle.measurements.size());
  for (const Measurement& seen : bundle.measurements)
    elements.push_back({seen.point, images[seen.camera], seen.keypoint});
  return elements;
}

void PackedModel::set_tracks(const Database& database, std::span<const TrackElement> tracks) {
  const std::vector<int> cameras = camera_of_image();
  bundle.points.assign(tracks.empty() ? 0 : tracks.back().point + 1, Eigen::Vector3d::Zero());
  bundle.measurements.clear();
  bundle.measurements.reserve(tracks.size());
  for (const auto& [point, image, keypoint] : tracks) {
    if (cameras[image] < 0) continue;
    bundle.measurements.push_back(
        {cameras[image], point, keypoint, database.images[image].keypoints[keypoint]});
  }
  if (bundle.measurements.size() == tracks.size()) return;
  bundle.keep(std::vector<char>(bundle.measurements.size(), 1));
}

Bundle PackedModel::split_off_two_view_points() {
  constexpr int kEnoughLongerTracks = 30;
  const std::vector<int> starts = bundle.track_starts();
  const auto has_two_views = [&](int point) { return starts[point + 1] - starts[point] <= 2; };
  std::vector<int> longer(images.size());
  for (const Measurement& seen : bundle.measurements)
    longer[seen.camera] += has_two_views(seen.point) ? 0 : 1;
  std::vector<char> goes(bundle.points.size(), 1);
  for (const Measurement& seen : bundle.measurements) {
    if (!has_two_views(seen.point) || longer[seen.camera] < kEnoughLongerTracks)
      goes[seen.point] = 0;
  }
  return bundle.split_off(goes);
}

void PackedModel::keep_skeleton(std::size_t tracks_per_cut) {
  split_off_two_view_points();
  split_long_tracks(bundle);
  const std::vector<Measurement>& all = bundle.measurements;
  std::vector<int> cameras(all.size());
  std::ranges::transform(all, cameras.begin(), &Measurement::camera);
  const Groups by_point(bundle.points.size(), all.size(),
                        [&](std::size_t k) { return all[k].point; });
  std::vector<char> stays(all.size());
  for (const int k : Skeletons(images.size(), cameras, by_point).edges(tracks_per_cut))
    stays[k] = 1;
  bundle.keep(stays);
  bundle.measurements.shrink_to_fit();
}

double PackedModel::typical_depth() const {
  return sampled_quantile(bundle.measurements.size(), 0.5, [&](std::size_t k) {
    const Measurement& seen = bundle.measurements[k];
    return (bundle.points[seen.point] - bundle.cameras[seen.camera].centre).norm();
  });
}

}  // namespace linf
