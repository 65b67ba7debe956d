#include "mapper/placement/resection.h"

#include <algorithm>
#include <map>
#include <utility>

#include "base/parallel.h"
#include "mapper/placement/support.h"
#include "problems/pose/absolute_pose.h"

namespace linf {
namespace {

/// Of the keypoints that lead to points: how many must fit, and what share of them.
constexpr std::size_t kLeastResected = 15;
constexpr double kLeastResectedShare = 0.25;

/// Tried on a guessed focal length that no placed image has settled.
constexpr std::array kFocalFactors{1.0, 0.8, 1.25, 0.64, 1.6, 0.5, 2.0};

/// A keypoint, and a point that one of its matches leads to.
using Lead = std::pair<int, int>;

std::size_t distinct_keypoints(const std::vector<Lead>& ascending) {
  std::size_t count = 0;
  for (int last = -1; const Lead& lead : ascending)
    count += std::exchange(last, lead.first) != lead.first ? 1 : 0;
  return count;
}

std::map<int, std::vector<Lead>> leads_by_image(const Database& database, const Pairs& pairs,
                                                const Draft& draft) {
  const std::vector<int> camera_of = draft.cameras_of(database);
  const auto crosses = [&](const ImagePair* pair) {
    return (camera_of[pair->first] < 0) != (camera_of[pair->second] < 0);
  };
  if (std::ranges::none_of(pairs, crosses)) return {};
  const PointsOfKeypoints point_of = points_of_keypoints(database, draft);
  std::map<int, std::vector<Lead>> leads;
  for (const ImagePair* pair : pairs) {
    if (!crosses(pair)) continue;
    const std::array images{pair->first, pair->second};
    const std::size_t placed = camera_of[pair->first] < 0 ? 1 : 0;
    std::vector<Lead>& list = leads[images[1 - placed]];
    for (const auto& match : pair->matches) {
      const int point = point_of[images[placed]][match[placed]];
      if (point >= 0) list.emplace_back(match[1 - placed], point);
    }
  }
  return leads;
}

struct Resection {
  int image = 0;
  Lens lens;
  AbsolutePose pose;
  /// The keypoints that it fits, or 0 if those are too few to believe it.
  std::size_t support = 0;
};

/// `leads` ascend, and none is there twice.
void resect_image(const DatabaseImage& image, const std::vector<Lead>& leads, const Bundle& bundle,
                  double threshold, Deadline& deadline, Resection& trial) {
  if (leads.size() < kLeastResected || deadline.poll()) return;
  std::vector<Sighting> sightings;
  sightings.reserve(leads.size());
  for (const auto& [keypoint, point] : leads) {
    sightings.push_back({unit_ray(trial.lens, image.keypoints[keypoint]), bundle.points[point]});
  }
  trial.pose = absolute_pose(sightings, threshold / focal_of(trial.lens), deadline);
  std::vector<Lead> fitting;
  for (const int k : trial.pose.inliers) fitting.push_back(leads[k]);
  const std::size_t count = distinct_keypoints(fitting);
  const bool is_credible = count >= kLeastResected &&
                           static_cast<double>(count) >=
                               kLeastResectedShare * static_cast<double>(distinct_keypoints(leads));
  trial.support = is_credible ? count : 0;
}

}  // namespace

bool resect_images(Job& job, const Pairs& pairs, double threshold, Draft& draft) {
  const Database& database = job.database;
  std::map<int, std::vector<Lead>> leads = leads_by_image(database, pairs, draft);
  std::vector<bool> is_settled(database.intrinsics.size(),
                               !job.options.refine_focal_length.value_or(true));
  for (const BundleCamera& camera : draft.bundle.cameras) is_settled[camera.lens] = true;
  std::vector<Resection> trials;
  for (auto& [image, list] : leads) {
    std::ranges::sort(list);
    list.erase(std::unique(list.begin(), list.end()), list.end());
    const int lens = database.images[image].intrinsics;
    for (const double factor : kFocalFactors) {
      trials.push_back({image, with_focal_factor(draft.bundle.lenses[lens].lens, factor)});
      if (is_settled[lens] || database.intrinsics[lens].has_focal_prior ||
          draft.bundle.lenses[lens].terms.empty())
        break;
    }
  }
  parallel_for(trials.size(), [&](std::size_t i) {
    resect_image(database.images[trials[i].image], leads.at(trials[i].image), draft.bundle,
                 threshold, job.deadline, trials[i]);
  });
  std::ranges::stable_sort(trials, std::ranges::greater(), &Resection::support);
  const std::size_t before = draft.images.size();
  for (const Resection& trial : trials) {
    const int lens = database.images[trial.image].intrinsics;
    // Images that share a lens must agree on it.
    const bool suits = !is_settled[lens] || draft.bundle.lenses[lens].lens == trial.lens;
    if (trial.support == 0 || !suits || leads.erase(trial.image) == 0) continue;
    is_settled[lens] = true;
    draft.bundle.lenses[lens].lens = trial.lens;
    draft.add_camera(database, trial.image, trial.pose.rotation, trial.pose.centre);
  }
  return draft.images.size() > before;
}

}  // namespace linf
