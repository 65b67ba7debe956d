// Geometric verification of raw matches.
#include "base/parallel.h"
#include "mapper/lenses.h"
#include "mapper/stage.h"
#include "problems/pose/epipolar.h"

namespace linf {
namespace {

/// COLMAP's, in pixels. It has room for a distortion that is not yet known.
constexpr double kEpipolarThreshold = 4;
/// Of many random matches, some geometry fits a few more than the eight that it was made from.
constexpr double kChanceShare = 0.15;

void verify_pair(const Database& database, std::span<const BundleLens> lenses, int min_matches,
                 ImagePair& pair, Deadline& deadline) {
  const DatabaseImage& first = database.images[pair.first];
  const DatabaseImage& second = database.images[pair.second];
  const Lens& first_lens = lenses[first.intrinsics].lens;
  const Lens& second_lens = lenses[second.intrinsics].lens;
  std::vector<RayPair> rays;
  std::vector<std::array<int, 2>> usable;
  for (const auto& match : pair.matches) {
    const RayPair ray{unit_ray(first_lens, first.keypoints[match[0]]),
                      unit_ray(second_lens, second.keypoints[match[1]])};
    if (!(ray.first + ray.second).allFinite()) continue;
    rays.push_back(ray);
    usable.push_back(match);
  }
  const double focal = std::sqrt(focal_of(first_lens) * focal_of(second_lens));
  std::vector<int> inliers;
  if (std::ssize(rays) >= min_matches) {
    inliers = epipolar_consensus(rays, kEpipolarThreshold / focal, deadline);
  }
  if (deadline.poll()) return;
  pair.is_verified = true;
  pair.matches.clear();
  if (static_cast<double>(inliers.size()) <
      min_matches + kChanceShare * static_cast<double>(rays.size() - inliers.size())) {
    return;
  }
  for (const int k : inliers) pair.matches.push_back(usable[k]);
}

}  // namespace

Database verify_matches(Database database, const PairOptions& options, const RunControl& run) {
  const Stage stage(database, {options}, run);
  stage.state.validated = nullptr;  // This copy is about to move.
  stage.begin("matches");
  const std::vector<BundleLens> lenses = lenses_of(database.intrinsics);
  with_threads(stage.state.threads, [&] {
    parallel_for(database.pairs.size(), [&](std::size_t i) {
      ImagePair& pair = database.pairs[i];
      if (pair.is_verified || !stage.selects(pair.first) || !stage.selects(pair.second) ||
          stage.deadline.poll())
        return;
      verify_pair(database, lenses, options.min_matches, pair, stage.deadline);
    });
  });
  (void)stage.deadline.expired();
  return database;
}

}  // namespace linf
