#include "mapper/placement/resection.h"

#include <algorithm>
#include <map>
#include <utility>

#include "base/indices.h"
#include "base/parallel.h"
#include "mapper/placement/support.h"
#include "problems/pose/absolute_pose.h"

namespace linf {
namespace {

/// Of the keypoints that lead to points: how many must fit, and what share of them.
constexpr std::size_t kLeastResected = 15;
constexpr double kLeastResectedShare = 0.25;

/// Tried on a guessed focal length that no placed image has refined.
constexpr std::array kFocalFactors{1.0, 0.8, 1.25, 0.64, 1.6, 0.5, 2.0};

/// A keypoint, and a point that one of its matches leads to.
using PointMatch = std::pair<int, int>;

std::size_t distinct_keypoints(const std::vector<PointMatch>& ascending) {
  std::size_t count = 0;
  for (int last = -1; const PointMatch& match : ascending)
    count += std::exchange(last, match.first) != match.first ? 1 : 0;
  return count;
}

std::map<int, std::vector<PointMatch>> point_matches_by_image(const Database& database,
                                                              const Pairs& pairs,
                                                              const PackedModel& packed) {
  const std::vector<int> camera_of = packed.camera_of_image();
  const auto crosses = [&](const ImagePair* pair) {
    return (camera_of[pair->first] < 0) != (camera_of[pair->second] < 0);
  };
  if (std::ranges::none_of(pairs, crosses)) return {};
  const PointsOfKeypoints point_of = points_of_keypoints(database, packed);
  std::map<int, std::vector<PointMatch>> matches;
  for (const ImagePair* pair : pairs) {
    if (!crosses(pair)) continue;
    const std::array images{pair->first, pair->second};
    const std::size_t placed = camera_of[pair->first] < 0 ? 1 : 0;
    std::vector<PointMatch>& list = matches[images[1 - placed]];
    for (const auto& match : pair->matches) {
      const int point = point_of[images[placed]][match[placed]];
      if (point >= 0) list.emplace_back(match[1 - placed], point);
    }
  }
  return matches;
}

struct Resection {
  int image = 0;
  Lens lens;
  AbsolutePose pose;
  /// The keypoints that it fits, or 0 if those are too few to believe it.
  std::size_t support = 0;
};

/// `matches` ascend, and none is there twice.
void resect_image(const DatabaseImage& image, const std::vector<PointMatch>& matches,
                  const Bundle& bundle, double threshold, Deadline& deadline, Resection& trial) {
  if (matches.size() < kLeastResected || deadline.poll()) return;
  std::vector<Sighting> sightings;
  sightings.reserve(matches.size());
  for (const auto& [keypoint, point] : matches) {
    sightings.push_back({unit_ray(trial.lens, image.keypoints[keypoint]), bundle.points[point]});
  }
  trial.pose = absolute_pose(sightings, threshold / focal_of(trial.lens), deadline);
  std::vector<PointMatch> fitting;
  for (const int k : trial.pose.inliers) fitting.push_back(matches[k]);
  const std::size_t count = distinct_keypoints(fitting);
  const bool is_credible =
      count >= kLeastResected &&
      static_cast<double>(count) >=
          kLeastResectedShare * static_cast<double>(distinct_keypoints(matches));
  trial.support = is_credible ? count : 0;
}

/// For each image, whether it has a far larger pair with an image that is still to be placed than
/// any with the model. Its true neighbours are then yet to come, and a look-alike may stand in.
std::vector<bool> find_premature(const Pairs& pairs, const PackedModel& packed) {
  constexpr std::size_t kFarLarger = 3;
  const std::vector<int> camera_of = packed.camera_of_image();
  std::vector<std::array<std::size_t, 2>> largest(camera_of.size());  // With placed, and unplaced.
  for (const ImagePair* pair : pairs) {
    for (const auto& [image, other] :
         {std::pair(pair->first, pair->second), std::pair(pair->second, pair->first)}) {
      std::size_t& most = largest[image][camera_of[other] >= 0 ? 0 : 1];
      most = std::max(most, pair->matches.size());
    }
  }
  std::vector<bool> flags;
  flags.reserve(largest.size());
  for (const auto& [placed, unplaced] : largest) flags.push_back(unplaced > kFarLarger * placed);
  return flags;
}

}  // namespace

bool resect_images(const Stage& stage, double threshold, PackedModel& packed) {
  const Database& database = stage.database;
  std::map<int, std::vector<PointMatch>> matches =
      point_matches_by_image(database, stage.pairs, packed);
  std::vector<bool> is_estimated(packed.given_lenses.size(),
                                 !stage.options.refine_focal_length.value_or(true));
  for (const BundleCamera& camera : packed.bundle.cameras) is_estimated[camera.lens] = true;
  std::vector<Resection> trials;
  for (auto& [image, list] : matches) {
    list = sorted_unique(std::move(list));
    const int lens = packed.lens_of_image[image];
    for (const double factor : kFocalFactors) {
      trials.push_back({image, with_focal_factor(packed.bundle.lenses[lens].lens, factor)});
      if (is_estimated[lens] || packed.given_lenses[lens].has_focal_prior ||
          packed.bundle.lenses[lens].terms.empty())
        break;
    }
  }
  parallel_for(trials.size(), [&](std::size_t i) {
    resect_image(database.images[trials[i].image], matches.at(trials[i].image), packed.bundle,
                 threshold, stage.deadline, trials[i]);
  });
  std::ranges::stable_sort(trials, std::ranges::greater(), &Resection::support);
  // The one with the most support never waits, or nothing might be placed.
  const std::vector<bool> is_premature = find_premature(stage.pairs, packed);
  const std::size_t before = packed.images.size();
  for (const Resection& trial : trials) {
    if (is_premature[trial.image] && packed.images.size() > before) continue;
    const int lens = packed.lens_of_image[trial.image];
    // Images that share a lens must agree on it.
    const bool suits = !is_estimated[lens] || packed.bundle.lenses[lens].lens == trial.lens;
    if (trial.support == 0 || !suits || matches.erase(trial.image) == 0) continue;
    is_estimated[lens] = true;
    packed.bundle.lenses[lens].lens = trial.lens;
    packed.add_camera(trial.image, trial.pose.rotation, trial.pose.centre);
  }
  return packed.images.size() > before;
}

}  // namespace linf
