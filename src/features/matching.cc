// Both matchers cut down the rivals of a feature. Without poses, the largest features tell how one
// image is turned against the other, and a feature's rivals are those with about that turn.
//
// Seen along the baseline, a ray has an azimuth, which names its epipolar half-plane, and a polar
// angle from the baseline. Two rays meet in front of both cameras if their azimuths agree and the
// second's polar angle is the larger. So the rivals of a feature are a short run of the other
// image's features, once those are sorted by azimuth.
#include "features/matching.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <optional>

#include "base/groups.h"
#include "base/indices.h"

namespace linf::features {
namespace {

/// COLMAP's limits: on the distance between descriptors of unit length, and on its ratio to the
/// next.
constexpr double kMaxDistance = 0.7;
constexpr double kMaxRatio = 0.8;
/// An epipolar line may have few features, so it is taken to have a rival at this distance too:
/// about that of the nearest wrong feature in a whole image.
constexpr double kUnseenRival = 0.55;

constexpr int kFullTurn = 256;
/// The turn between two images is read from so many of their largest features, if enough match.
constexpr int kTurnFeatures = 384;
constexpr std::size_t kMinTurnSamples = 10;
/// About one of so many of those matches is false.
constexpr std::size_t kTurnsPerStray = 8;
/// 22 degrees, for perspective and for the noise of an orientation.
constexpr int kTurnMargin = 16;

bool is_distinct(const NearestTwo& nearest) {
  return nearest.separation <= separation_at(kMaxDistance) &&
         nearest.separation < kMaxRatio * kMaxRatio * nearest.second_separation;
}

struct BaselineRay {
  /// Across the baseline and along it.
  float x, y, polar_cosine;
  float polar_sine;
  /// An index into its CodeSet.
  int feature;

  /// Runs from 0 to 4 around the baseline, and never faster than the azimuth in radians.
  [[nodiscard]] float diamond_angle() const {
    const float share = polar_sine > 0 ? x / (std::abs(x) + std::abs(y)) : 0;
    return y >= 0 ? 1 - share : 3 + share;
  }
};

/// The last row of `axes` is the baseline.
std::vector<BaselineRay> rays_about_baseline(const PosedFeatures& image, const CodeSet& set,
                                             const Eigen::Matrix3d& axes) {
  const Eigen::Matrix3d turn = axes * image.camera_from_world.transpose();
  std::vector<BaselineRay> rays;
  rays.reserve(set.features.size());
  for (int i = 0; i < std::ssize(set.features); ++i) {
    const Eigen::Vector3f ray = (turn * image.rays[set.features[i]]).cast<float>();
    if (std::isfinite(ray.sum()))
      rays.push_back({ray.x(), ray.y(), ray.z(), ray.head<2>().norm(), i});
  }
  return rays;
}

/// Rays in narrow sectors around the baseline.
class RayFan {
 public:
  explicit RayFan(std::span<const BaselineRay> rays)
      : sectors_(kSectors, rays.size(), [&](std::size_t i) { return sector_of(rays[i]); }) {
    // Twice around, so that no run has to wrap.
    rays_.reserve(2 * rays.size());
    for (int turn = 0; turn < 2; ++turn) {
      for (const int i : sectors_.items()) rays_.push_back(rays[i]);
    }
  }

  /// All those whose azimuth is within `reach` of the ray's, and a few more.
  [[nodiscard]] std::span<const BaselineRay> around(const BaselineRay& ray, float reach) const {
    const std::size_t count = rays_.size() / 2;
    if (!(reach < 1)) return std::span(rays_).first(count);
    const int sectors = static_cast<int>(reach * kSectors / 4) + 1;
    const int first = (sector_of(ray) - sectors + kSectors) % kSectors;
    const int end = first + 2 * sectors + 1;
    return {rays_.data() + sectors_.offset(first),
            rays_.data() + end / kSectors * count + sectors_.offset(end % kSectors)};
  }

 private:
  static constexpr int kSectors = 4096;

  static int sector_of(const BaselineRay& ray) {
    return static_cast<int>(ray.diamond_angle() * kSectors / 4) % kSectors;
  }

  Groups sectors_;
  std::vector<BaselineRay> rays_;
};

/// From a feature's direction to that of its match: `least`, or up to `span` more.
struct TurnRange {
  Direction least = 0;
  int span = 0;

  [[nodiscard]] TurnRange reversed() const { return {static_cast<Direction>(-least - span), span}; }
};

/// The narrowest range that holds nearly all these turns, with a margin. Empty if it says little.
std::optional<TurnRange> range_of_turns(std::vector<int> turns) {
  const std::size_t count = turns.size();
  if (count < kMinTurnSamples) return std::nullopt;
  std::ranges::sort(turns);
  const std::size_t held = count - count / kTurnsPerStray;
  TurnRange range{.span = kFullTurn};
  for (std::size_t k = 0; k < count; ++k) {
    const std::size_t last = k + held - 1;
    const int span = turns[last % count] + (last < count ? 0 : kFullTurn) - turns[k];
    if (span < range.span) range = {static_cast<Direction>(turns[k] - kTurnMargin), span};
  }
  range.span += 2 * kTurnMargin;
  return range.span < kFullTurn / 2 ? std::optional(range) : std::nullopt;
}

/// For the chosen features of `from`, among the first `count` of `to` that are turned by about so
/// much.
std::vector<NearestTwo> nearest_when_turned(const CodeSet& from, std::span<const int> chosen,
                                            const CodeSet& to, std::size_t count, TurnRange range) {
  // Neighbouring queries share their targets, as many as fill the kernel's widest tile.
  constexpr std::size_t kQueriesPerRun = 64;
  const auto first_target = [&](std::size_t k) {
    return static_cast<Direction>(from.directions[chosen[k]] + range.least);
  };
  const Groups queries(kFullTurn, chosen.size(), first_target);
  const Groups targets(kFullTurn, count, [&](std::size_t i) { return to.directions[i]; });
  // Where a direction starts among the targets, as they go round and round.
  const auto start_of = [&](int direction) {
    return direction / kFullTurn * count + targets.offset(direction % kFullTurn);
  };
  std::vector<Code> target_codes(start_of(kFullTurn + range.span));
  for (std::size_t t = 0; t < target_codes.size(); ++t)
    target_codes[t] = to.codes[targets.items()[t % count]];

  std::vector<NearestTwo> nearest(chosen.size());
  std::vector<Code> codes;
  for (std::size_t first = 0; first < chosen.size(); first += kQueriesPerRun) {
    const auto run =
        queries.items().subspan(first, std::min(kQueriesPerRun, chosen.size() - first));
    codes.clear();
    for (const int k : run) codes.push_back(from.codes[chosen[k]]);
    const std::size_t begin = start_of(first_target(run.front()));
    const std::size_t size =
        std::min(count, start_of(first_target(run.back()) + range.span + 1) - begin);
    for (std::size_t q = 0;
         NearestTwo found : nearest_two(codes, std::span(target_codes).subspan(begin, size))) {
      if (found.index >= 0) found.index = targets.items()[(begin + found.index) % count];
      nearest[run[q++]] = found;
    }
  }
  return nearest;
}

Matches mutual_nearest(const CodeSet& first, const CodeSet& second, int largest,
                       const std::optional<TurnRange>& range) {
  const std::span<const Code> queries = first.among_first(largest);
  const std::span<const Code> targets = second.among_first(largest);
  const std::vector<NearestTwo> forward =
      range ? nearest_when_turned(first, first_indices(queries.size()), second, targets.size(),
                                  *range)
            : nearest_two(queries, targets);
  // Few features pass, so only theirs are searched in the other direction.
  std::vector<int> passed;
  std::vector<int> found;
  std::vector<Code> found_codes;
  for (int i = 0; i < std::ssize(forward); ++i) {
    if (!is_distinct(forward[i])) continue;
    passed.push_back(i);
    found.push_back(forward[i].index);
    if (!range) found_codes.push_back(targets[forward[i].index]);
  }
  const std::vector<NearestTwo> backward =
      range ? nearest_when_turned(second, found, first, queries.size(), range->reversed())
            : nearest_two(found_codes, queries);
  Matches matches;
  for (std::size_t k = 0; k < passed.size(); ++k) {
    if (backward[k].index == passed[k] && is_distinct(backward[k]))
      matches.push_back({passed[k], found[k]});
  }
  return matches;
}

/// What the largest features say of how the second image is turned against the first.
std::optional<TurnRange> turn_between(const ImageCodes& first, const ImageCodes& second) {
  std::vector<int> turns;
  for (const int polarity : {0, 1}) {
    for (const auto& [i, j] :
         mutual_nearest(first[polarity], second[polarity], kTurnFeatures, {})) {
      turns.push_back(
          static_cast<Direction>(second[polarity].directions[j] - first[polarity].directions[i]));
    }
  }
  return range_of_turns(std::move(turns));
}

Matches mutual_nearest_on_lines(const PosedFeatures& first, const PosedFeatures& second,
                                int polarity, double tolerance) {
  const CodeSet& first_set = (*first.codes)[polarity];
  const CodeSet& second_set = (*second.codes)[polarity];
  const Eigen::Vector3d baseline = second.centre - first.centre;
  // Rays from one centre must be parallel, and then they meet about any baseline.
  const Eigen::Vector3d along =
      baseline.isZero(0) ? Eigen::Vector3d::UnitX() : baseline.normalized();
  Eigen::Matrix3d axes;
  axes << along.unitOrthogonal().transpose(), along.cross(along.unitOrthogonal()).transpose(),
      along.transpose();
  const RayFan fan(rays_about_baseline(second, second_set, axes));

  const NearestTwo unmatched{.separation = static_cast<int>(separation_at(kUnseenRival))};
  std::vector<NearestTwo> forward(first_set.codes.size(), unmatched);
  std::vector<NearestTwo> backward(second_set.codes.size(), unmatched);
  const auto limit = static_cast<float>(tolerance);
  const auto least_share = static_cast<float>(baseline.norm() / first.farthest);
  const auto most_share =
      static_cast<float>(first.nearest > 0 ? baseline.norm() / first.nearest : 1 / tolerance);
  std::vector<int> rivals(second_set.codes.size() + 1);
  std::vector<int> separations;
  for (const BaselineRay& ray : rays_about_baseline(first, first_set, axes)) {
    std::size_t count = 0;
    for (const BaselineRay& other : fan.around(ray, limit / ray.polar_sine)) {
      // By the law of sines, this is other.polar_sine times the baseline over the point's distance.
      const float parallax_sine =
          other.polar_sine * ray.polar_cosine - other.polar_cosine * ray.polar_sine;
      const float out_of_range = std::max(least_share * other.polar_sine - parallax_sine,
                                          parallax_sine - most_share * other.polar_sine);
      const float off_plane = std::abs(ray.x * other.y - ray.y * other.x);
      const float allowed = limit * std::min(ray.polar_sine, other.polar_sine);
      rivals[count] = other.feature;
      count += std::max(out_of_range - limit, off_plane - allowed) < 0 ? 1 : 0;
    }
    separations_from(first_set.codes[ray.feature], second_set.codes, {rivals.data(), count},
                     separations);
    for (std::size_t k = 0; k < count; ++k) {
      forward[ray.feature].offer(rivals[k], separations[k]);
      backward[rivals[k]].offer(ray.feature, separations[k]);
    }
  }
  Matches matches;
  for (int i = 0; i < std::ssize(forward); ++i) {
    const int j = forward[i].index;
    if (j >= 0 && backward[j].index == i && is_distinct(forward[i]) && is_distinct(backward[j])) {
      matches.push_back({i, j});
    }
  }
  return matches;
}

/// Joins what match(polarity) finds within each pair of sets.
template <typename Match>
Matches match_each_polarity(const ImageCodes& first, const ImageCodes& second, const Match& match) {
  Matches matches;
  for (const int polarity : {0, 1}) {
    const auto earlier = std::ssize(matches);
    for (const auto& [i, j] : match(polarity)) {
      matches.push_back({first[polarity].features[i], second[polarity].features[j]});
    }
    std::ranges::inplace_merge(matches, matches.begin() + earlier);
  }
  return matches;
}

}  // namespace

Matches match_features(const ImageCodes& first, const ImageCodes& second, int largest) {
  const auto has_many = [&](const ImageCodes& image) {
    return image[0].among_first(largest).size() + image[1].among_first(largest).size() >
           std::size_t{2} * kTurnFeatures;
  };
  const std::optional<TurnRange> range =
      has_many(first) && has_many(second) ? turn_between(first, second) : std::nullopt;
  return match_each_polarity(first, second, [&](int polarity) {
    return mutual_nearest(first[polarity], second[polarity], largest, range);
  });
}

Matches match_along_epipolar_lines(const PosedFeatures& first, const PosedFeatures& second,
                                   double tolerance) {
  return match_each_polarity(*first.codes, *second.codes, [&](int polarity) {
    return mutual_nearest_on_lines(first, second, polarity, tolerance);
  });
}

}  // namespace linf::features
