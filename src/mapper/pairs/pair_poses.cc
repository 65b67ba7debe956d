#include "mapper/pairs/pair_poses.h"

#include <algorithm>
#include <cmath>

#include "base/parallel.h"
#include "mapper/packing.h"

namespace linf {
namespace {

/// In pixels: about twice the error of a good match.
constexpr double kMatchNoise = 1;
/// A rotation from so many is well within what the positions stage can take.
constexpr std::size_t kMatchesPerPose = 64;

}  // namespace

std::vector<Intrinsics> intrinsics_for(const Database& database, const ViewGraphOptions& options,
                                       const RunControl& run) {
  if (options.intrinsics.empty()) return estimate_focal_lengths(database, options, run);
  validate_replacements(database, options.intrinsics);
  return options.intrinsics;
}

PairSample::PairSample(const Database& database, const ImagePair& pair, const Lens& first,
                       const Lens& second, std::size_t most)
    : noise(kMatchNoise / std::sqrt(focal_of(first) * focal_of(second))) {
  const std::size_t count = std::min(most, pair.matches.size());
  rays.reserve(count);
  for (std::size_t i = 0; i < count; ++i) {
    const auto& match = pair.matches[i * pair.matches.size() / count];
    const RayPair ray{unit_ray(first, database.images[pair.first].keypoints[match[0]]),
                      unit_ray(second, database.images[pair.second].keypoints[match[1]])};
    if ((ray.first + ray.second).allFinite()) rays.push_back(ray);
  }
}

std::vector<PairPose> estimate_pair_poses(const Database& database,
                                          std::span<const BundleLens> lenses, const Pairs& pairs,
                                          Deadline& deadline) {
  const auto lens_at = [&](int image) -> const Lens& {
    return lenses[database.images[image].intrinsics].lens;
  };
  std::vector<std::vector<RelativePose>> found(pairs.size());
  parallel_for(pairs.size(), [&](std::size_t i) {
    if (deadline.poll()) return;
    const ImagePair& pair = *pairs[i];
    const PairSample sample(database, pair, lens_at(pair.first), lens_at(pair.second),
                            kMatchesPerPose);
    found[i] = relative_poses(sample.rays, sample.noise);
  });
  std::vector<PairPose> poses;
  for (int i = 0; i < std::ssize(pairs); ++i) {
    const double votes =
        static_cast<double>(pairs[i]->matches.size()) / static_cast<double>(found[i].size());
    for (const RelativePose& pose : found[i]) {
      poses.push_back({i, pose.rotation, pose.direction, votes * std::exp(-pose.cost)});
    }
  }
  return poses;
}

}  // namespace linf
