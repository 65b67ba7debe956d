// Geometric verification of raw matches.
#include <algorithm>
#include <numeric>

#include "base/parallel.h"
#include "mapper/lenses.h"
#include "mapper/stage.h"
#include "problems/pose/epipolar.h"
#include "scene/still_match.h"

namespace linf {
namespace {

/// COLMAP's, in pixels. It has room for a distortion that is not yet known.
constexpr double kEpipolarThreshold = 4;
/// Of many random matches, some geometry fits a few more than the eight that it was made from.
constexpr double kChanceShare = 0.15;

using Matches = std::vector<std::array<int, 2>>;

/// The matches that one epipolar geometry fits, or none if those could be chance.
Matches epipolar_inliers(const Stage& stage, std::span<const BundleLens> lenses,
                         const ImagePair& pair) {
  const DatabaseImage& first = stage.database.images[pair.first];
  const DatabaseImage& second = stage.database.images[pair.second];
  const Lens& first_lens = lenses[first.intrinsics].lens;
  const Lens& second_lens = lenses[second.intrinsics].lens;
  std::vector<RayPair> rays;
  Matches usable;
  for (const auto& match : pair.matches) {
    const RayPair ray{unit_ray(first_lens, first.keypoints[match[0]]),
                      unit_ray(second_lens, second.keypoints[match[1]])};
    if (!(ray.first + ray.second).allFinite()) continue;
    rays.push_back(ray);
    usable.push_back(match);
  }
  const int least = stage.options.min_matches;
  if (std::ssize(rays) < least) return {};
  const double focal = std::sqrt(focal_of(first_lens) * focal_of(second_lens));
  const std::vector<int> inliers =
      epipolar_consensus(rays, kEpipolarThreshold / focal, stage.deadline);
  if (static_cast<double>(inliers.size()) <
      least + kChanceShare * static_cast<double>(rays.size() - inliers.size())) {
    return {};
  }
  Matches kept;
  kept.reserve(inliers.size());
  for (const int k : inliers) kept.push_back(usable[k]);
  return kept;
}

/// Many still matches need no geometry, and would draw the consensus away from a scene that moves
/// behind an overlay. They are kept: whether they are the scene takes more than one pair to tell.
Matches verified_matches(const Stage& stage, std::span<const BundleLens> lenses,
                         const ImagePair& pair) {
  // A still camera has about so few outliers, and a search that finds nothing takes the longest.
  constexpr std::size_t kStillPerOutlier = 20;
  ImagePair moving{pair.first, pair.second};
  Matches kept;
  for (const auto& match : pair.matches)
    (is_still(stage.database, pair, match) ? kept : moving.matches).push_back(match);
  if (std::ssize(kept) < stage.options.min_matches || 4 * kept.size() < pair.matches.size())
    return epipolar_inliers(stage, lenses, pair);
  if (kStillPerOutlier * moving.matches.size() < kept.size()) return kept;
  std::ranges::copy(epipolar_inliers(stage, lenses, moving), std::back_inserter(kept));
  std::ranges::sort(kept);
  return kept;
}

/// A fundamental matrix absorbs a pinhole's wrong focal length, but not a fisheye's. So those that
/// are guessed get the factor under which a few pairs have the most inliers.
std::vector<BundleLens> lenses_for_verifying(const Stage& stage,
                                             const std::vector<ImagePair*>& pairs) {
  constexpr std::array kFactors{1.0, 0.7, 0.5, 0.35, 0.25};
  constexpr std::size_t kTrialPairs = 8;
  const Database& database = stage.database;
  std::vector<BundleLens> best = lenses_of(database.intrinsics);
  const auto is_guessed_fisheye = [&](int lens) {
    return best[lens].lens.is_wide() && !best[lens].terms.empty() &&
           !database.intrinsics[lens].has_focal_prior;
  };
  std::vector<ImagePair*> trials = pairs;
  std::erase_if(trials, [&](const ImagePair* pair) {
    return !is_guessed_fisheye(database.images[pair->first].intrinsics) &&
           !is_guessed_fisheye(database.images[pair->second].intrinsics);
  });
  if (trials.empty()) return best;
  // The largest pairs have the least motion, and the smallest may be false.
  std::ranges::stable_sort(trials, std::ranges::greater(),
                           [](auto* pair) { return pair->matches.size(); });
  const std::size_t span = std::min((trials.size() + 1) / 2, 2 * database.images.size());
  std::vector<std::size_t> counts(std::min(kTrialPairs, span));
  std::size_t most = 0;
  for (const double factor : kFactors) {
    std::vector<BundleLens> lenses = lenses_of(database.intrinsics);
    for (int i = 0; i < std::ssize(lenses); ++i) {
      if (is_guessed_fisheye(i)) lenses[i].lens = with_focal_factor(lenses[i].lens, factor);
    }
    parallel_for(counts.size(), [&](std::size_t i) {
      counts[i] = verified_matches(stage, lenses, *trials[i * span / counts.size()]).size();
    });
    const std::size_t count = std::reduce(counts.begin(), counts.end());
    if (count > most) best = std::move(lenses);
    most = std::max(most, count);
  }
  return best;
}

}  // namespace

Database verify_matches(Database database, const PairOptions& options, const RunControl& run) {
  const Stage stage(database, {options}, run);
  stage.state.validated = nullptr;  // This copy is about to move.
  stage.begin("matches");
  std::vector<ImagePair*> pairs;
  for (ImagePair& pair : database.pairs) {
    if (!pair.is_verified && stage.selects(pair.first) && stage.selects(pair.second))
      pairs.push_back(&pair);
  }
  with_threads(stage.state.threads, [&] {
    const std::vector<BundleLens> lenses = lenses_for_verifying(stage, pairs);
    parallel_for(pairs.size(), [&](std::size_t i) {
      if (stage.deadline.poll()) return;
      Matches kept = verified_matches(stage, lenses, *pairs[i]);
      if (stage.deadline.poll()) return;
      pairs[i]->matches = std::move(kept);
      pairs[i]->is_verified = true;
    });
  });
  (void)stage.deadline.expired();
  return database;
}

}  // namespace linf
