// Each conflict holds a wrong ratio, so disjoint conflicts bound the number of outliers from below.
// There are most of them if each has one removed ratio, the suspect, and few kept ones, its
// witnesses. So every suspect is tried with a few witnesses before any is tried with many.
//
// The suspects of a round are tried in parallel, and their conflicts are then accepted in order.
// One that overlaps an earlier one is tried again.
#include "robust/conflict_search.h"

#include <algorithm>
#include <array>
#include <deque>
#include <optional>
#include <utility>

#include "base/indices.h"
#include "base/parallel.h"
#include "robust/conflict_prover.h"

namespace linf {
namespace {

/// With one suspect for this many ratios, two suspects of a round seldom want the same witness.
constexpr std::size_t kRatiosPerSuspect = 500;
constexpr std::size_t kMaxSuspectsPerRound = 512;
/// Where the threshold lies within the noise, most suspects are near misses that no small set
/// contradicts. So the worst go first, and a level ends once its failed attempts add up to half the
/// program's ratios plus this many. That takes about as long as one solve.
constexpr std::size_t kSpareRatiosInVain = 4000;

struct WitnessLevel {
  std::size_t count;
  bool takes_removed;
};

/// The first level has twice the matches that determine a camera matrix. Removed ratios are used as
/// witnesses last, since each might have had a conflict of its own.
constexpr std::array<WitnessLevel, 5> kWitnessLevels{
    {{12, false}, {64, false}, {512, false}, {12, true}, {64, true}}};

}  // namespace

struct ConflictSearch::Attempt {
  std::optional<DualSolution> conflict;
  std::size_t ratios = 0;
  int subproblems = 0;
  int newton_steps = 0;
};

ConflictSearch::ConflictSearch(Inliers found, double threshold, Search& search)
    : search_(search),
      x_(std::move(found.x)),
      threshold_(threshold),
      errors_(search.program().evaluate(x_).errors),
      standing_(errors_.size(), Standing::removed),
      is_refuted_(errors_.size()),
      kept_(std::move(found.kept)),
      removed_(complement(kept_, errors_.size())) {
  for (const int k : kept_) standing_[k] = Standing::kept;
  std::ranges::stable_sort(removed_, std::ranges::greater(), [&](int k) { return errors_[k]; });
}

void ConflictSearch::run() {
  for (int level = 0; level < levels(); ++level) run_level(level);
}

void ConflictSearch::run_level(int level) {
  const std::size_t per_round =
      std::clamp<std::size_t>(standing_.size() / kRatiosPerSuspect, 1, kMaxSuspectsPerRound);
  std::deque<int> waiting(removed_.begin(), removed_.end());
  const std::size_t max_in_vain = standing_.size() / 2 + kSpareRatiosInVain;
  std::size_t in_vain = 0;
  while (!waiting.empty() && in_vain < max_in_vain && !search_.interrupted()) {
    std::vector<int> round;
    for (; !waiting.empty() && round.size() < per_round; waiting.pop_front()) {
      if (is_removed(waiting.front())) round.push_back(waiting.front());
    }
    std::vector<Attempt> attempts(round.size());
    parallel_for(round.size(),
                 [&](std::size_t i) { attempts[i] = attempt(with_witnesses(round[i], level)); });
    std::vector<int> again;
    const std::size_t before = conflicts_.size();
    for (std::size_t i = 0; i < round.size(); ++i) {
      if (attempts[i].conflict) {
        again.push_back(round[i]);
      } else {
        in_vain += attempts[i].ratios;
      }
      take(std::move(attempts[i]));
    }
    waiting.insert(waiting.begin(), again.begin(), again.end());
    if (conflicts_.size() == before) continue;
    std::erase_if(kept_, [&](int k) { return is_in_conflict(k); });
    std::erase_if(removed_, [&](int k) { return is_in_conflict(k); });
  }
}

void ConflictSearch::seek_among(std::vector<int> ratios) {
  std::erase_if(ratios, [&](int k) { return is_in_conflict(k); });
  take(attempt(ratios));
}

ConflictSearch::Attempt ConflictSearch::attempt(std::span<const int> ratios) const {
  if (ratios.empty()) return {};
  ConflictProver prover(search_.program(), x_, threshold_, search_.deadline());
  std::optional<DualSolution> conflict = prover.find_among(ratios, small_enough());
  return {std::move(conflict), ratios.size(), prover.subproblems(), prover.newton_steps()};
}

void ConflictSearch::take(Attempt attempt) {
  subproblems_ += attempt.subproblems;
  for (int step = 0; step < attempt.newton_steps; ++step) search_.count_newton_step();
  const auto is_taken = [&](const Force& force) { return is_in_conflict(force.observation); };
  if (!attempt.conflict || std::ranges::any_of(attempt.conflict->forces, is_taken)) return;
  std::vector<int> removed;
  for (const Force& force : attempt.conflict->forces) {
    if (is_removed(force.observation)) removed.push_back(force.observation);
    standing_[force.observation] = Standing::taken;
  }
  if (!removed.empty() && are_inseparable(removed)) {
    for (const int k : removed) is_refuted_[k] = true;
  }
  conflicts_.push_back(std::move(*attempt.conflict));
}

std::size_t ConflictSearch::scattered(int suspect, std::size_t size) {
  return size == 0 ? 0 : (static_cast<unsigned>(suspect) * 2654435761U >> 8U) % size;
}

int ConflictSearch::levels() const { return kWitnessLevels.size(); }

std::vector<int> ConflictSearch::with_witnesses(int suspect, int level) const {
  const auto [count, takes_removed] = kWitnessLevels[level];
  std::vector<int> ratios{suspect};
  const auto add_spread = [&](const std::vector<int>& pool, std::size_t wanted) {
    wanted = std::min(wanted, pool.size());
    for (std::size_t i = 0, first = scattered(suspect, pool.size()); i < wanted; ++i) {
      const int k = pool[(first + i * pool.size() / wanted) % pool.size()];
      if (k != suspect) ratios.push_back(k);
    }
  };
  // A level that has nothing new to offer is skipped.
  if (takes_removed ? removed_.size() < 2 || kept_.size() >= count
                    : level > 0 && kept_.size() <= kWitnessLevels[level - 1].count) {
    return {};
  }
  add_spread(kept_, count);
  if (takes_removed) add_spread(removed_, count - kept_.size() + 1);
  return ratios;
}

}  // namespace linf
