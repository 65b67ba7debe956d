#include "mapper/draft.h"

#include <algorithm>
#include <map>

#include "base/indices.h"
#include "base/quantile.h"
#include "io/database/intrinsics.h"
#include "problems/network/skeleton.h"

namespace linf {

namespace {

/// Each piece takes every few views, and so keeps the span.
void split_long_tracks(Bundle& bundle) {
  constexpr auto kMostViews = static_cast<int>(kSkeletonViews);
  const std::vector<int> starts = bundle.track_starts();
  std::vector<Measurement> measurements;
  std::vector<Eigen::Vector3d> points;
  measurements.reserve(bundle.measurements.size());
  for (std::size_t point = 0; point < bundle.points.size(); ++point) {
    const int pieces = (starts[point + 1] - starts[point] + kMostViews - 1) / kMostViews;
    for (int piece = 0; piece < pieces; ++piece) {
      for (int k = starts[point] + piece; k < starts[point + 1]; k += pieces) {
        measurements.emplace_back(bundle.measurements[k]).point = static_cast<int>(points.size());
      }
      points.push_back(bundle.points[point]);
    }
  }
  bundle.measurements = std::move(measurements);
  bundle.points = std::move(points);
}

}  // namespace

Eigen::Vector3d unit_ray(const Lens& lens, const Eigen::Vector2d& pixel) {
  const std::optional<Eigen::Vector3d> ray = lens.ray_of(pixel);
  return ray ? Eigen::Vector3d(*ray * (1 / ray->norm())) : Eigen::Vector3d::Constant(std::nan(""));
}

std::vector<BundleLens> lenses_of(const Database& database) {
  std::vector<BundleLens> lenses;
  for (const Intrinsics& intrinsics : database.intrinsics) {
    lenses.push_back({lens_of(intrinsics), terms_of(intrinsics)});
  }
  return lenses;
}

std::vector<int> Draft::cameras_of(const Database& database) const {
  std::vector<int> cameras(database.images.size(), -1);
  for (int camera = 0; camera < std::ssize(images); ++camera) cameras[images[camera]] = camera;
  return cameras;
}

void Draft::add_camera(const Database& database, int image, const Eigen::Matrix3d& rotation,
                       const Eigen::Vector3d& centre) {
  images.push_back(image);
  bundle.cameras.push_back({database.images[image].intrinsics, rotation, centre});
}

void Draft::keep_cameras(std::span<const int> cameras) {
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

DisjointSets Draft::frames() const {
  DisjointSets joined(images.size());
  std::map<int, int> first_of_frame;
  for (int i = 0; i < std::ssize(images); ++i) {
    if (bundle.cameras[i].frame >= 0)
      joined.join(first_of_frame.emplace(bundle.cameras[i].frame, i).first->second, i);
  }
  return joined;
}

void Draft::keep_supported_cameras(int least_measurements) {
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
      return counts[camera] < least_measurements || joined.find(camera) != largest;
    };
    if (std::erase_if(kept, is_unsupported) == 0) return;
    keep_cameras(kept);
  }
}

void Draft::set_tracks(const Database& database, std::span<const TrackElement> tracks) {
  const std::vector<int> cameras = cameras_of(database);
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

Bundle Draft::split_off_unchecked() {
  constexpr int kEnoughChecked = 30;
  const std::vector<int> starts = bundle.track_starts();
  const auto views = [&](const Measurement& seen) {
    return std::span(bundle.measurements)
        .subspan(starts[seen.point], starts[seen.point + 1] - starts[seen.point]);
  };
  std::vector<int> checked(images.size());
  for (const Measurement& seen : bundle.measurements)
    checked[seen.camera] += views(seen).size() > 2 ? 1 : 0;
  Bundle unchecked{bundle.lenses, bundle.mounts, bundle.cameras};
  std::vector<char> stays;
  stays.reserve(bundle.measurements.size());
  for (const Measurement& seen : bundle.measurements) {
    const std::span<const Measurement> track = views(seen);
    stays.push_back(track.size() > 2 || std::min(checked[track.front().camera],
                                                 checked[track.back().camera]) < kEnoughChecked
                        ? 1
                        : 0);
    if (stays.back() != 0) continue;
    if (&seen == &track.front()) unchecked.points.push_back(bundle.points[seen.point]);
    unchecked.measurements.emplace_back(seen).point = static_cast<int>(unchecked.points.size()) - 1;
  }
  bundle.keep(stays);
  return unchecked;
}

void Draft::thin(std::size_t forests) {
  split_off_unchecked();
  split_long_tracks(bundle);
  const std::vector<Measurement>& all = bundle.measurements;
  std::vector<int> cameras(all.size());
  std::ranges::transform(all, cameras.begin(), &Measurement::camera);
  const Groups by_point(bundle.points.size(), all.size(),
                        [&](std::size_t k) { return all[k].point; });
  std::vector<char> stays(all.size());
  for (const int k : Skeletons(images.size(), cameras, by_point).edges(forests)) stays[k] = 1;
  bundle.keep(stays);
  bundle.measurements.shrink_to_fit();
}

double Draft::typical_depth() const {
  return sampled_quantile(bundle.measurements.size(), 0.5, [&](std::size_t k) {
    const Measurement& seen = bundle.measurements[k];
    return (bundle.points[seen.point] - bundle.cameras[seen.camera].centre).norm();
  });
}

}  // namespace linf
