// A dense matcher gives each pair keypoints of its own, so no track reaches a third image. Nearby
// keypoints of different pairs are then taken as one. Merging moves a measurement, so the radius is
// the smallest that makes enough tracks, and a cluster is stood for by a keypoint near its middle.
#include "mapper/matches/pairwise_keypoints.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/parallel.h"

namespace linf {
namespace {

/// In pixels. The last is the error that a model allows by default.
constexpr std::array kMergeRadii{1.2, 2.0, 3.0, 4.0};
/// Of the keypoints that could merge: so many are enough, and so few are not worth it.
constexpr double kEnoughMergedShare = 0.15;
constexpr double kLeastMergedShare = 0.01;
/// So many hold an image, however many more keypoints it has.
constexpr double kEnoughMergedPerImage = 300;

/// A keypoint, and the pair that matches it.
struct PairKeypoint {
  int keypoint = 0;
  const ImagePair* pair = nullptr;
};

/// Those of the images that have several pairs. Empty once too many are matched twice: with a
/// detector's keypoints over a tenth are, even where only consecutive images are matched.
std::vector<std::vector<PairKeypoint>> keypoints_of_single_pairs(const Stage& stage) {
  constexpr double kMostRepeatedShare = 0.04;
  const std::vector<DatabaseImage>& images = stage.database.images;
  std::vector<Pairs> pairs_of(images.size());
  for (const ImagePair* pair : stage.pairs) {
    for (const int image : {pair->first, pair->second}) pairs_of[image].push_back(pair);
  }
  double allowed = 0;
  for (Pairs& pairs : pairs_of) {
    if (pairs.size() < 2) pairs.clear();
    for (const ImagePair* pair : pairs)
      allowed += kMostRepeatedShare * static_cast<double>(pair->matches.size());
  }
  std::vector<std::vector<PairKeypoint>> lists(images.size());
  for (int image = 0; image < std::ssize(images); ++image) {
    std::vector<char> is_matched(images[image].keypoints.size());
    for (const ImagePair* pair : pairs_of[image]) {
      for (const auto& match : pair->matches) {
        const int keypoint = match[pair->first == image ? 0 : 1];
        if (std::exchange(is_matched[keypoint], 1) == 0) {
          lists[image].push_back({keypoint, pair});
        } else if (--allowed < 0) {
          return {};
        }
      }
    }
  }
  return lists;
}

/// Finds the keypoints near a pixel. They are sorted by strips as high as the radius, and then by
/// x.
class KeypointStrips {
 public:
  KeypointStrips(const std::vector<Keypoint>& pixels, std::vector<PairKeypoint> list, double radius)
      : pixels_(pixels), list_(std::move(list)), radius_(radius) {
    std::ranges::stable_sort(list_, {}, [&](const PairKeypoint& one) { return key_of(one); });
  }

  /// Those within the radius that are `free`, but of each pair only the nearest.
  [[nodiscard]] std::vector<PairKeypoint> around(const Keypoint& centre,
                                                 const std::vector<bool>& is_free) const {
    const auto distance = [&](const PairKeypoint& one) {
      return (pixels_[one.keypoint] - centre).norm();
    };
    std::vector<PairKeypoint> found;
    for (const int step : {-1, 0, 1}) {
      const double strip = std::floor(centre.y() / radius_) + step;
      auto next = std::ranges::lower_bound(list_, std::pair(strip, centre.x() - radius_), {},
                                           [&](const PairKeypoint& one) { return key_of(one); });
      for (; next != list_.end() && key_of(*next) <= std::pair(strip, centre.x() + radius_);
           ++next) {
        if (!is_free[next->keypoint] || distance(*next) > radius_) continue;
        const auto rival = std::ranges::find(found, next->pair, &PairKeypoint::pair);
        if (rival == found.end()) {
          found.push_back(*next);
        } else if (distance(*next) < distance(*rival)) {
          *rival = *next;
        }
      }
    }
    return found;
  }

 private:
  [[nodiscard]] std::pair<double, double> key_of(const PairKeypoint& one) const {
    return {std::floor(pixels_[one.keypoint].y() / radius_), pixels_[one.keypoint].x()};
  }

  const std::vector<Keypoint>& pixels_;
  std::vector<PairKeypoint> list_;
  double radius_;
};

/// Returns how many keypoints it replaced.
std::size_t merge_in_image(const std::vector<Keypoint>& pixels,
                           const std::vector<PairKeypoint>& list, double radius,
                           std::vector<int>& replacements) {
  const KeypointStrips strips(pixels, list, radius);
  std::vector<bool> is_free(pixels.size(), true);
  std::size_t count = 0;
  for (const PairKeypoint& seed : list) {
    if (!is_free[seed.keypoint]) continue;
    const std::vector<PairKeypoint> near = strips.around(pixels[seed.keypoint], is_free);
    if (near.size() < 2) continue;
    Eigen::Vector2d mean = Eigen::Vector2d::Zero();
    for (const PairKeypoint& one : near)
      mean += pixels[one.keypoint] / static_cast<double>(near.size());
    const int middle = std::ranges::min(near, {}, [&](const PairKeypoint& one) {
                         return (pixels[one.keypoint] - mean).squaredNorm();
                       }).keypoint;
    for (const PairKeypoint& one : strips.around(pixels[middle], is_free)) {
      replacements[one.keypoint] = middle;
      is_free[one.keypoint] = false;
      count += one.keypoint != middle ? 1 : 0;
    }
    is_free[middle] = false;
  }
  return count;
}

}  // namespace

std::optional<MergedKeypoints> merge_pairwise_keypoints(const Stage& stage) {
  const std::vector<std::vector<PairKeypoint>> lists = keypoints_of_single_pairs(stage);
  double candidates = 0;
  for (const auto& list : lists) candidates += static_cast<double>(list.size());
  if (candidates == 0) return {};
  const auto images = std::ranges::count_if(lists, [](auto& list) { return !list.empty(); });
  const double enough = std::min(kEnoughMergedShare,
                                 kEnoughMergedPerImage * static_cast<double>(images) / candidates);
  MergedKeypoints merged;
  double share = 0;
  for (const double radius : kMergeRadii) {
    merged = {identity_keypoint_map(stage.database), radius};
    std::vector<std::size_t> counts(lists.size());
    parallel_for(lists.size(), [&](std::size_t image) {
      if (stage.deadline.poll()) return;
      counts[image] = merge_in_image(stage.database.images[image].keypoints, lists[image], radius,
                                     merged.replacements[image]);
    });
    share = static_cast<double>(std::reduce(counts.begin(), counts.end())) / candidates;
    if (share >= enough) break;
  }
  if (share < std::min(enough, kLeastMergedShare) || stage.deadline.expired()) return {};
  return merged;
}

}  // namespace linf
