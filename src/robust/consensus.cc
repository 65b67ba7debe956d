// A group's model is tried as it is, then fitted to all the items, then to minimal samples of them.
// After each gain, local optimisation refits the inliers together with the nearest outlier.
#include "robust/consensus.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/indices.h"
#include "base/norms.h"
#include "base/parallel.h"

namespace linf {
namespace {

/// Enough groups to fill the vector kernels, and few enough that their samples stay in the cache.
constexpr std::size_t kGroupsPerPiece = 512;
constexpr std::size_t kSamplesPerRound = 16;
/// Sampling goes on until about this many samples should have been free of outliers. One would do
/// without noise.
constexpr double kCleanSamples = 8;
/// Sampling stops at this share of inliers. A larger set would overlap them by more than half, so
/// reinliers finds it.
constexpr double kClearMajority = 2.0 / 3;
/// Each refit must gain an inlier, and few groups keep gaining for this long.
constexpr int kMaxRefits = 12;
/// An outlier is not refitted beyond this many thresholds, unless the model has few inliers.
constexpr double kRefitReach = 4;

struct InlierScore {
  std::size_t inliers = 0;
  double squares = kInfinity;

  [[nodiscard]] bool beats(const InlierScore& other) const {
    return std::pair(other.inliers, squares) < std::pair(inliers, other.squares);
  }
};

/// The search over one range of groups.
class ConsensusSearch {
 public:
  ConsensusSearch(const Estimator& estimator, const Groups& groups, double threshold,
                  std::span<double> models, std::span<InlierScore> best)
      : estimator_(estimator),
        sizes_(estimator.sizes()),
        groups_(groups),
        threshold_(threshold),
        models_(models),
        best_(best) {}

  void run(int begin, int end, Deadline& deadline) {
    std::vector<int> open;
    for (int group = begin; group < end; ++group) {
      if (estimator_.is_given(group)) continue;
      consider(group, model(group));
      if (!is_unanimous(group)) open.push_back(group);
    }
    for (const int group : open) proposals_.add(group, groups_[group]);
    try_samples(std::exchange(proposals_, {}));
    // Every open group is refitted after the first round, and later only those that gained.
    std::vector<int> unrefined = open;
    const auto try_round = [&](const Samples& samples) {
      const std::vector<int> gained = try_samples(samples);
      refit(unrefined.empty() ? gained : std::exchange(unrefined, {}));
    };
    sample_in_rounds(
        groups_, std::move(open), {sizes_.minimal_sample, kSamplesPerRound, sizes_.max_samples},
        [&](int group, std::size_t tried) { return wants_samples(group, tried); }, try_round,
        deadline);
  }

  /// Valid until the next call.
  [[nodiscard]] std::span<const double> errors(int group, std::span<const double> model) {
    errors_.resize(groups_[group].size());
    estimator_.measure(groups_[group], model, errors_);
    return errors_;
  }
  [[nodiscard]] std::span<double> model(int group) const {
    return models_.subspan(group * sizes_.parameters, sizes_.parameters);
  }

 private:
  [[nodiscard]] bool is_unanimous(int group) const {
    return best_[group].inliers == groups_[group].size();
  }

  [[nodiscard]] bool wants_samples(int group, std::size_t tried) const {
    const std::size_t count = groups_[group].size();
    const double share = static_cast<double>(best_[group].inliers) / static_cast<double>(count);
    return count > sizes_.minimal_sample && share <= kClearMajority &&
           static_cast<double>(tried) * std::pow(share, sizes_.minimal_sample) < kCleanSamples;
  }

  /// Takes the model if it is better. Returns whether more items fit.
  bool consider(int group, std::span<const double> candidate) {
    InlierScore score{0, 0};
    for (const double error : errors(group, candidate)) {
      if (!(error <= threshold_)) continue;
      ++score.inliers;
      score.squares += error * error;
    }
    const auto is_finite = [](double value) { return std::isfinite(value); };
    if (!score.beats(best_[group]) || !std::ranges::all_of(candidate, is_finite)) return false;
    if (candidate.data() != model(group).data()) std::ranges::copy(candidate, model(group).begin());
    return std::exchange(best_[group], score).inliers < score.inliers;
  }

  /// Proposes the inliers with the nearest outlier, and again with the second nearest.
  void propose_growth(int group) {
    const std::span<const double> sizes = errors(group, model(group));
    chosen_.clear();
    std::pair nearest{kInfinity, -1};
    std::pair next = nearest;
    for (std::size_t i = 0; i < sizes.size(); ++i) {
      std::pair candidate{sizes[i], groups_[group][i]};
      if (candidate.first <= threshold_) {
        chosen_.push_back(candidate.second);
        continue;
      }
      if (candidate < nearest) std::swap(candidate, nearest);
      next = std::min(next, candidate);
    }
    if (chosen_.size() + 1 < sizes_.minimal_sample) return;
    const bool is_loose = chosen_.size() < 2 * sizes_.minimal_sample;
    for (const auto& [size, item] : {nearest, next}) {
      if (item < 0 || (size > kRefitReach * threshold_ && !is_loose)) break;
      chosen_.push_back(item);
      proposals_.add(group, chosen_);
      chosen_.pop_back();
    }
  }

  void refit(std::vector<int> gaining) {
    for (int round = 0; round < kMaxRefits && !gaining.empty(); ++round) {
      for (const int group : gaining) {
        if (!is_unanimous(group)) propose_growth(group);
      }
      gaining = try_samples(std::exchange(proposals_, {}));
    }
  }

  /// Returns the groups that gained an item.
  std::vector<int> try_samples(const Samples& samples) {
    std::vector<int> gained;
    if (samples.size() == 0) return gained;
    std::vector<double> fitted(sizes_.parameters * samples.size());
    estimator_.fit(samples, fitted);
    for (std::size_t i = 0; i < samples.size(); ++i) {
      const int group = samples.groups[i];
      const auto candidate = std::span(fitted).subspan(i * sizes_.parameters, sizes_.parameters);
      if (consider(group, candidate) && (gained.empty() || gained.back() != group)) {
        gained.push_back(group);
      }
    }
    return gained;
  }

  const Estimator& estimator_;
  Estimator::Sizes sizes_;
  const Groups& groups_;
  double threshold_;
  std::span<double> models_;
  std::span<InlierScore> best_;
  Samples proposals_;
  std::vector<int> chosen_;
  std::vector<double> errors_;
};

}  // namespace

std::vector<int> find_consensus(const Estimator& estimator, const Groups& groups, double threshold,
                                std::span<double> models, Deadline& deadline) {
  std::vector<InlierScore> best(groups.size());
  std::vector<char> fits(groups.items().size());
  parallel_ranges(groups.size(), kGroupsPerPiece, [&](std::size_t begin, std::size_t end) {
    ConsensusSearch search(estimator, groups, threshold, models, best);
    search.run(static_cast<int>(begin), static_cast<int>(end), deadline);
    for (auto group = static_cast<int>(begin); group < static_cast<int>(end); ++group) {
      const std::span<const double> errors = search.errors(group, search.model(group));
      for (std::size_t i = 0; i < errors.size(); ++i) {
        fits[groups[group][i]] = errors[i] <= threshold ? 1 : 0;
      }
    }
  });
  std::vector<int> inliers = first_indices(fits.size());
  std::erase_if(inliers, [&](int k) { return fits[k] == 0; });
  return inliers;
}

std::vector<int> find_consensus(const Estimator& estimator, std::size_t count, double threshold,
                                std::span<double> model, Deadline& deadline) {
  return find_consensus(estimator, Groups(1, count, [](std::size_t /*item*/) { return 0; }),
                        threshold, model, deadline);
}

}  // namespace linf
