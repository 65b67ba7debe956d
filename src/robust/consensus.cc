// A group's model is tried as it is, then fitted to all the items, then to minimal samples of them.
// Each gain is followed up by fitting the items that agree and the nearest one that does not.
#include "robust/consensus.h"

#include <algorithm>
#include <cmath>
#include <random>
#include <utility>

#include "base/indices.h"
#include "base/norms.h"
#include "base/parallel.h"

namespace linf {
namespace {

/// Enough to fill the vector kernels, and few enough that their samples stay in the cache.
constexpr std::size_t kGroupsPerPiece = 512;
/// Of one group. A group that has no more minimal samples than this tries them all.
constexpr std::size_t kSamplesPerRound = 16;
/// Sampling goes on until about this many samples should have been free of outliers. One would do
/// without noise.
constexpr double kCleanSamples = 8;
/// A larger set would share over half of one this large, and refitting finds it.
constexpr double kClearMajority = 2.0 / 3;
/// Each round gains at least one item; few groups gain for as long as this.
constexpr int kMaxRefits = 12;
/// No refit brings in an item whose error is this many thresholds, unless the model was loose.
constexpr double kRefitReach = 4;

struct Agreement {
  std::size_t fitting = 0;
  double squares = kInfinity;

  [[nodiscard]] bool beats(const Agreement& other) const {
    return std::pair(other.fitting, squares) < std::pair(fitting, other.squares);
  }
};

double combinations(std::size_t count, std::size_t chosen) {
  double ways = 1;
  for (std::size_t i = 0; i < chosen; ++i) {
    ways = ways * static_cast<double>(count - i) / static_cast<double>(i + 1);
  }
  return ways;
}

/// The search over one range of groups.
class ConsensusSearch {
 public:
  ConsensusSearch(const Estimator& estimator, const Groups& groups, double threshold,
                  std::span<double> models, std::span<Agreement> best)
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
    for (const int group : open) propose(group, groups_[group]);
    try_proposals();
    // Without the first round, a late search would lose every group that holds an outlier.
    for (std::size_t tried = 0; !open.empty() && (tried == 0 || !deadline.poll());
         tried += kSamplesPerRound) {
      const std::vector<int> to_refit = tried == 0 ? open : std::vector<int>();
      std::erase_if(open, [&](int group) { return !wants_samples(group, tried); });
      for (const int group : open) propose_minimal(group);
      const std::vector<int> gained = try_proposals();
      refit(tried == 0 ? to_refit : gained);
    }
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
    return best_[group].fitting == groups_[group].size();
  }
  [[nodiscard]] bool has_few_samples(int group) const {
    return combinations(groups_[group].size(), sizes_.minimal_sample) <= kSamplesPerRound;
  }

  [[nodiscard]] bool wants_samples(int group, std::size_t tried) const {
    const std::size_t count = groups_[group].size();
    const double share = static_cast<double>(best_[group].fitting) / static_cast<double>(count);
    if (count <= sizes_.minimal_sample || share > kClearMajority) return false;
    if (tried == 0) return true;
    return tried < sizes_.most_samples && !has_few_samples(group) &&
           static_cast<double>(tried) * std::pow(share, sizes_.minimal_sample) < kCleanSamples;
  }

  /// Takes the model if it is better. Returns whether more items fit.
  bool consider(int group, std::span<const double> candidate) {
    Agreement agreement{0, 0};
    for (const double error : errors(group, candidate)) {
      if (!(error <= threshold_)) continue;
      ++agreement.fitting;
      agreement.squares += error * error;
    }
    const auto is_finite = [](double value) { return std::isfinite(value); };
    if (!agreement.beats(best_[group]) || !std::ranges::all_of(candidate, is_finite)) return false;
    if (candidate.data() != model(group).data()) std::ranges::copy(candidate, model(group).begin());
    return std::exchange(best_[group], agreement).fitting < agreement.fitting;
  }

  void propose(int group, std::span<const int> items) {
    samples_.items.insert(samples_.items.end(), items.begin(), items.end());
    samples_.starts.push_back(samples_.items.size());
    owners_.push_back(group);
  }

  void propose_minimal(int group) {
    const std::span<const int> items = groups_[group];
    if (has_few_samples(group)) {
      std::vector<char> is_chosen(items.size());
      std::fill_n(is_chosen.begin(), sizes_.minimal_sample, 1);
      do {
        chosen_.clear();
        for (std::size_t i = 0; i < items.size(); ++i) {
          if (is_chosen[i] != 0) chosen_.push_back(items[i]);
        }
        propose(group, chosen_);
      } while (std::ranges::prev_permutation(is_chosen).found);
      return;
    }
    for (std::size_t sample = 0; sample < kSamplesPerRound; ++sample) {
      for (chosen_.clear(); chosen_.size() < sizes_.minimal_sample;) {
        const int item = items[random_() % items.size()];
        if (std::ranges::count(chosen_, item) == 0) chosen_.push_back(item);
      }
      propose(group, chosen_);
    }
  }

  /// The items that agree, with the nearest that does not, and again with the next nearest.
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
      propose(group, chosen_);
      chosen_.pop_back();
    }
  }

  void refit(std::vector<int> gaining) {
    for (int round = 0; round < kMaxRefits && !gaining.empty(); ++round) {
      for (const int group : gaining) {
        if (!is_unanimous(group)) propose_growth(group);
      }
      gaining = try_proposals();
    }
  }

  /// Returns the groups that gained an item.
  std::vector<int> try_proposals() {
    std::vector<int> gained;
    if (owners_.empty()) return gained;
    std::vector<double> fitted(sizes_.parameters * owners_.size());
    estimator_.fit(samples_, fitted);
    for (std::size_t i = 0; i < owners_.size(); ++i) {
      const int group = owners_[i];
      const auto candidate = std::span(fitted).subspan(i * sizes_.parameters, sizes_.parameters);
      if (consider(group, candidate) && (gained.empty() || gained.back() != group)) {
        gained.push_back(group);
      }
    }
    owners_.clear();
    samples_.items.clear();
    samples_.starts.resize(1);
    return gained;
  }

  const Estimator& estimator_;
  Estimator::Sizes sizes_;
  const Groups& groups_;
  double threshold_;
  std::span<double> models_;
  std::span<Agreement> best_;
  std::minstd_rand random_;
  Samples samples_;
  std::vector<int> owners_;  // The group behind each sample.
  std::vector<int> chosen_;
  std::vector<double> errors_;
};

}  // namespace

std::vector<int> find_consensus(const Estimator& estimator, const Groups& groups, double threshold,
                                std::span<double> models, Deadline& deadline) {
  std::vector<Agreement> best(groups.size());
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
  std::vector<int> fitting = first_indices(fits.size());
  std::erase_if(fitting, [&](int k) { return fits[k] == 0; });
  return fitting;
}

}  // namespace linf
