#include "mapper/placement/agreement.h"

#include <Eigen/Geometry>

#include "base/indices.h"
#include "base/parallel.h"
#include "problems/pose/relative_pose.h"

namespace linf {
namespace {

/// Below this, the matches that agree do so by chance, as on a repeated facade.
constexpr double kAgreeingShare = 1.0 / 3;

}  // namespace

std::vector<ImagePair> agreeing_matches(const Database& database, const Pairs& pairs,
                                        const PackedModel& packed, double threshold) {
  const Bundle& bundle = packed.bundle;
  const std::vector<int> camera_of = packed.camera_of_image();
  std::vector<bool> is_paired(camera_of.size());
  for (const ImagePair* pair : pairs) is_paired[pair->first] = is_paired[pair->second] = true;
  std::vector<std::vector<Eigen::Vector3d>> rays(packed.images.size());
  parallel_for(rays.size(), [&](std::size_t i) {
    if (!is_paired[packed.images[i]]) return;
    const BundleCamera& camera = bundle.cameras[i];
    const std::vector<Keypoint>& keypoints = database.images[packed.images[i]].keypoints;
    rays[i].reserve(keypoints.size());
    for (const Keypoint& pixel : keypoints) {
      rays[i].emplace_back(camera.rotation.transpose() *
                           unit_ray(bundle.lenses[camera.lens].lens, pixel));
    }
  });
  std::vector<ImagePair> agreeing(pairs.size());
  parallel_for(pairs.size(), [&](std::size_t i) {
    const ImagePair& pair = *pairs[i];
    agreeing[i] = {pair.first, pair.second};
    const int a = camera_of[pair.first];
    const int b = camera_of[pair.second];
    if (a < 0 || b < 0) return;
    const Eigen::Vector3d baseline =
        (bundle.cameras[a].centre - bundle.cameras[b].centre).normalized();
    const double most = threshold * threshold /
                        (focal_of(bundle.lenses[bundle.cameras[a].lens].lens) *
                         focal_of(bundle.lenses[bundle.cameras[b].lens].lens));
    std::vector<std::array<int, 2>> kept;
    kept.reserve(pair.matches.size());
    for (const auto& match : pair.matches) {
      if (squared_epipolar_error(rays[a][match[0]], rays[b][match[1]], baseline) <= most)
        kept.push_back(match);
    }
    if (static_cast<double>(kept.size()) >=
        kAgreeingShare * static_cast<double>(pair.matches.size())) {
      agreeing[i].matches = std::move(kept);
    }
  });
  return agreeing;
}

std::vector<int> agreeing_cameras(const Pairs& pairs, const std::vector<ImagePair>& agreeing,
                                  const PackedModel& packed) {
  const std::vector<int> camera_of = packed.camera_of_image();
  std::vector<double> surplus(packed.images.size());
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    const std::array cameras{camera_of[pairs[i]->first], camera_of[pairs[i]->second]};
    if (cameras[0] < 0 || cameras[1] < 0) continue;
    for (const int camera : cameras) {
      surplus[camera] += static_cast<double>(agreeing[i].matches.size()) -
                         kAgreeingShare * static_cast<double>(pairs[i]->matches.size());
    }
  }
  std::vector<int> cameras = first_indices(surplus.size());
  std::erase_if(cameras, [&](int camera) { return surplus[camera] < 0; });
  return cameras;
}

}  // namespace linf
