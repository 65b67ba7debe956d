// Under the right focal length a pose fits a pair's matches as well as any fundamental matrix does.
// So the focal length is scanned, and each pair votes by how much worse than at its best the pose
// then fits. A plane or a critical motion fits everywhere, and casts no vote. Lenses of one size
// and guess are scanned together first, and then each on its own, with that result as a prior.
#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

#include "base/parallel.h"
#include "mapper/lens_choice/two_view_noise.h"
#include "mapper/pairs/pair_poses.h"

namespace linf {
namespace {

struct FocalScan {
  /// The factors tried are exp(i step), for i from -reach to reach.
  int reach;
  double step;
  std::size_t most_pairs;
  /// The cost of a factor of e, against a vote of 1 for a clear misfit of one pair.
  double prior;
};

/// From a quarter of the guess to four times it, and then to a few percent.
constexpr FocalScan kCoarseScan{6, 0.23, 32, 2};
constexpr FocalScan kFineScan{2, 0.08, 32, 2};
constexpr FocalScan kOwnScan{5, 0.2, 6, 3};
constexpr int kOwnSweeps = 2;
constexpr std::size_t kMatchesPerScan = 64;
/// With fewer, the pose lags behind the lens, and the scan favours the guess at which it began.
constexpr int kStepsPerFactor = 12;
/// A lens that the first sweep moved by less than this logarithm is not scanned again.
constexpr double kSettledOffset = 0.05;

/// The mean loss of Sampson's error in pixels. In angles, a shorter lens would always fit better.
/// Of `count` matches, those that have lost their rays count as clear misfits.
double cost_in_pixels(std::span<const RayPair> rays, std::size_t count,
                      const std::array<Lens, 2>& lenses, const RelativePose& pose) {
  constexpr double kWorstLoss = 5;
  double gain = 0;
  for (const double square : squared_sampson_errors(rays, lenses, pose))
    gain += std::fmax(0, kWorstLoss - std::log1p(square));
  return std::max(0.0, kWorstLoss - gain / static_cast<double>(std::max(count, rays.size())));
}

class FocalSearch {
 public:
  FocalSearch(const Database& database, std::span<BundleLens> lenses, Deadline& deadline)
      : database_(database), lenses_(lenses), deadline_(deadline) {}

  /// The factor for the lenses in `group`, which is ascending. `pairs` are the largest first, and
  /// the prior is centred on exp(-offset).
  [[nodiscard]] double best_factor(std::span<const int> group, const Pairs& pairs,
                                   const FocalScan& scan, double offset = 0) const {
    // The largest pairs have the least parallax, so the choice reaches well down the list.
    const std::size_t count = std::min(pairs.size(), scan.most_pairs);
    const std::size_t span = std::max(count, 2 * pairs.size() / 3);
    std::vector<Eigen::ArrayXd> votes(count);
    parallel_for(count,
                 [&](std::size_t i) { votes[i] = vote(group, *pairs[i * span / count], scan); });
    const double end = scan.reach * scan.step;
    Eigen::ArrayXd total =
        scan.prior * (Eigen::ArrayXd::LinSpaced(2 * scan.reach + 1, -end, end) + offset).square();
    for (const Eigen::ArrayXd& one : votes) total += one;
    Eigen::Index best = 0;
    total.minCoeff(&best);
    auto place = static_cast<double>(best - scan.reach);
    if (best > 0 && best + 1 < total.size()) {
      const double bend = total[best - 1] + total[best + 1] - 2 * total[best];
      if (bend > 0) place += (total[best - 1] - total[best + 1]) / (2 * bend);
    }
    return std::exp(place * scan.step);
  }

 private:
  [[nodiscard]] Eigen::ArrayXd vote(std::span<const int> group, const ImagePair& pair,
                                    const FocalScan& scan) const {
    const auto lenses_at = [&](int i) {
      const auto lens_at = [&](int image) {
        const int index = database_.images[image].intrinsics;
        return with_focal_factor(lenses_[index].lens, std::ranges::binary_search(group, index)
                                                          ? std::exp(i * scan.step)
                                                          : 1);
      };
      return std::array{lens_at(pair.first), lens_at(pair.second)};
    };
    Eigen::ArrayXd costs = Eigen::ArrayXd::Zero(2 * scan.reach + 1);
    if (deadline_.poll()) return costs;
    const PairSample middle(database_, pair, lenses_at(0)[0], lenses_at(0)[1], kMatchesPerScan);
    const std::vector<RelativePose> starts = relative_poses(middle.rays, middle.noise);
    if (starts.empty()) return costs;
    for (const int way : {1, -1}) {
      RelativePose pose = starts.front();
      for (int i = way > 0 ? 0 : -1; std::abs(i) <= scan.reach; i += way) {
        const std::array<Lens, 2> lenses = lenses_at(i);
        const PairSample sample(database_, pair, lenses[0], lenses[1], kMatchesPerScan);
        refine_relative_pose(sample.rays, sample.noise, kStepsPerFactor, pose);
        costs[i + scan.reach] = cost_in_pixels(sample.rays, middle.rays.size(), lenses, pose);
      }
    }
    // Chance alone changes a cost by about this fraction over the number of matches.
    constexpr double kChanceGain = 8;
    constexpr double kLeastCost = 1e-3;
    const double chance =
        kChanceGain * (costs.minCoeff() + kLeastCost) / static_cast<double>(middle.rays.size());
    return ((costs - costs.minCoeff()) / chance).log1p();
  }

  const Database& database_;
  std::span<BundleLens> lenses_;
  Deadline& deadline_;
};

void scan_focal_lengths(const Stage& stage, std::span<BundleLens> lenses) {
  const Database& database = stage.database;
  std::map<std::tuple<int, int, double>, std::vector<int>> groups;
  for (int i = 0; i < std::ssize(lenses); ++i) {
    const Intrinsics& given = database.intrinsics[i];
    if (given.has_focal_prior || lenses[i].terms.empty()) continue;
    groups[{std::max(given.width, given.height), std::min(given.width, given.height),
            focal_of(lenses[i].lens)}]
        .push_back(i);
  }
  if (groups.empty()) return;
  std::vector<Pairs> pairs_of(lenses.size());
  for (const ImagePair* pair : stage.pairs) {
    const int first = database.images[pair->first].intrinsics;
    const int second = database.images[pair->second].intrinsics;
    pairs_of[first].push_back(pair);
    if (second != first) pairs_of[second].push_back(pair);
  }
  const auto largest_first = [](Pairs& list) {
    std::ranges::stable_sort(list, std::ranges::greater(),
                             [](auto* pair) { return pair->matches.size(); });
  };
  const FocalSearch search(database, lenses, stage.deadline);
  std::vector<int> singles;
  for (const auto& [kind, group] : groups) {
    Pairs pooled;
    for (const int lens : group)
      pooled.insert(pooled.end(), pairs_of[lens].begin(), pairs_of[lens].end());
    largest_first(pooled);
    for (double offset = 0; const FocalScan& scan : {kCoarseScan, kFineScan}) {
      const double factor = search.best_factor(group, pooled, scan, offset);
      offset = std::log(factor);
      for (const int lens : group) lenses[lens].lens = with_focal_factor(lenses[lens].lens, factor);
    }
    if (group.size() > 1 || groups.size() > 1)
      singles.insert(singles.end(), group.begin(), group.end());
  }
  std::vector<double> offsets(singles.size());
  for (int sweep = 0; sweep < kOwnSweeps; ++sweep) {
    for (std::size_t i = 0; i < singles.size() && !stage.deadline.poll(); ++i) {
      if (sweep > 0 && std::abs(offsets[i]) < kSettledOffset) continue;
      largest_first(pairs_of[singles[i]]);
      const double factor =
          search.best_factor({&singles[i], 1}, pairs_of[singles[i]], kOwnScan, offsets[i]);
      lenses[singles[i]].lens = with_focal_factor(lenses[singles[i]].lens, factor);
      offsets[i] += std::log(factor);
    }
  }
}

}  // namespace

std::vector<Intrinsics> estimate_focal_lengths(const Database& database, const PairOptions& options,
                                               const RunControl& run) {
  const Stage stage(database, {options}, run);
  stage.begin("lenses");
  std::vector<BundleLens> lenses = lenses_of(database.intrinsics);
  with_threads(stage.state.threads, [&] { scan_focal_lengths(stage, lenses); });
  std::vector<Intrinsics> estimated;
  for (std::size_t i = 0; i < lenses.size(); ++i)
    estimated.push_back(with_lens(database.intrinsics[i], lenses[i].lens));
  return estimated;
}

}  // namespace linf
