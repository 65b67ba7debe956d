// Chooses the ratios to keep, and checks at an actual solution that they fit. Finding the largest
// such set is NP-hard.
//
// The support method (Sim and Hartley) solves, removes the ratios on which the lower bound rests,
// and repeats. That bound is above the threshold, so no point fits a whole removed set. But a set
// may hold one outlier and a dozen inliers, so what is left at the end is a small sample of the
// inliers, and where outliers abound it may hold none. The rest are therefore put back for as long
// as the set still fits, and the result is used only if it keeps as many as the slack method.
#include "robust/outliers.h"

#include <algorithm>
#include <iterator>
#include <numeric>
#include <set>
#include <utility>

#include "base/indices.h"
#include "fractional/algorithms/algorithms.h"
#include "fractional/subproblem.h"
#include "robust/slack_fit.h"

namespace linf {
namespace {

/// The slack program's gamma, as a fraction of the threshold. Ratios without slack end up at gamma,
/// and must count as inliers.
constexpr double kSlackGamma = 0.8;
/// A depth within this factor of the least is held there by its limit.
constexpr double kAtLeastDepth = 1.001;
/// Each round gains a ratio or ends the loop, so this only limits the time.
constexpr int kMaxReadmissions = 20;
/// How many of the worst removed ratios is_contradicted tries. One gross outlier is enough, but
/// near misses may fail to fit only together.
constexpr std::size_t kSuspects = 64;
/// Several times the ratios that fix the optimum of a small program.
constexpr std::size_t kWitnesses = 256;
/// put_back tries this many ratios at first, twice as many after a success, and half as many after
/// a failure. The smallest errors go first, so it gives up after a few failures in a row.
constexpr std::size_t kFirstBatch = 8;
constexpr int kMaxRefusalsInARow = 6;
/// Each try costs a solve. A large program gets the minimum number of tries, and a small one as
/// many as add up to kRatiosInAllTries ratios.
constexpr std::size_t kMinTries = 6;
constexpr std::size_t kRatiosInAllTries = 100000;

}  // namespace

OutlierRemoval::OutlierRemoval(Program& program, const Options& options, Deadline& deadline)
    : program_(program),
      options_(options),
      stated_threshold_(*options.outliers),
      threshold_(stated_threshold_ - std::min(options.tolerance, 1e-3 * stated_threshold_)),
      all_(first_indices(program.ratios())),
      search_(program, options, deadline) {}

Selection OutlierRemoval::run(Inliers given) && {
  Inliers found = std::move(given);
  if (found.x.empty()) {
    const bool by_slack = options_.outlier_method == OutlierMethod::slack;
    found = by_slack ? by_estimate() : better_of_support_and_estimate();
    if (by_slack && found.x.empty() && !search_.interrupted()) found = by_support();
  }
  std::vector<DualSolution> conflicts = find_conflicts(found);
  Selection selection = conclude(std::move(found));
  selection.conflicts = std::move(conflicts);
  return selection;
}

Selection OutlierRemoval::conclude(Inliers found) {
  // An estimate that was cut short before anything fitted says nothing against any ratio.
  if (found.x.empty() || (found.kept.empty() && search_.interrupted())) found.kept = all_;
  Summary effort = std::move(search_).finish();
  if (effort.status == Status::stalled) effort.status = Status::optimal;
  effort.message = describe(effort.status, options_.tolerance);
  effort.max_error = 0;
  effort.trace.clear();
  effort.subproblems += subproblems_;
  effort.warnings = std::move(warnings_);
  return {std::move(found), std::move(effort)};
}

/// An unpolished solve of some ratios, whose bracket is not the caller's. It is no worse than
/// `near`, even if it is interrupted.
Solution OutlierRemoval::solve_on(std::span<const int> ratios, std::span<const double> near) {
  const Options unpolished{.algorithm = options_.algorithm, .tolerance = options_.tolerance};
  const std::unique_ptr<Program> subset = program_.restricted(ratios);
  Search inner(*subset, unpolished, search_);
  if (!near.empty()) {
    const std::vector<double> start = program_.restrict_point(ratios, near);
    inner.offer(start, subset->evaluate(start).max_error);
  }
  if (inner.running()) run_algorithm(options_.algorithm, inner);
  Solution solution = std::move(inner).finish();
  subproblems_ += solution.subproblems;
  if (!solution.x.empty()) solution.x = extend_point(program_, ratios, solution.x);
  return solution;
}

std::vector<int> OutlierRemoval::fitting_at(std::span<const double> x) const {
  const Evaluation at = program_.evaluate(x);
  std::vector<int> fitting = all_;
  std::erase_if(fitting, [&](int k) { return !(at.errors[k] <= threshold_); });
  return fitting;
}

/// The depth limits have no slack, so a point that belongs behind its camera sticks at the minimum
/// depth and distorts the rest. Ratios at the minimum depth are therefore left out, for as long as
/// that gives more inliers.
Inliers OutlierRemoval::estimate() {
  std::vector<int> used = all_;
  Inliers best;
  for (int round = 0; round < kMaxReadmissions && best.kept.size() < used.size(); ++round) {
    const std::vector<double> part = slack_fit(*program_.restricted(used), kSlackGamma * threshold_,
                                               SlackEffort::reweighted, search_);
    if (part.empty()) break;
    Inliers found{{}, extend_point(program_, used, part)};
    found.kept = fitting_at(found.x);
    if (found.kept.size() <= best.kept.size()) break;
    best = std::move(found);
    const LargeVector<double> depths = program_.evaluate(best.x).depths;
    const double least = depths[std::ranges::min(used, {}, [&](int k) { return depths[k]; })];
    std::erase_if(used, [&](int k) { return depths[k] <= kAtLeastDepth * least; });
  }
  return best.x.empty() ? best : readmit(std::move(best));
}

/// Solves the ratios that fit, and takes in those that fit at their optimum, for as long as there
/// are more.
Inliers OutlierRemoval::readmit(Inliers found) {
  Inliers best;
  for (int round = 0; round < kMaxReadmissions; ++round) {
    std::vector<int> fitting = fitting_at(found.x);
    if (fitting.size() <= best.kept.size()) break;
    Solution solution = solve_on(fitting, found.x);
    if (!(solution.max_error <= threshold_)) break;
    found.x = solution.x;
    best = {std::move(fitting), std::move(solution.x)};
  }
  return best;
}

std::vector<int> OutlierRemoval::witnesses(std::span<const int> suspects,
                                           const Inliers& found) const {
  std::vector<int> ratios(suspects.begin(), suspects.end());
  const std::size_t stride = found.kept.size() / kWitnesses + 1;
  for (std::size_t i = 0; i < found.kept.size(); i += stride) ratios.push_back(found.kept[i]);
  return ratios;
}

/// Whether a few ratios around the worst that were removed already cannot all fit. That takes one
/// small convex program, where the optimum of them all would take longer than the rest of the run.
bool OutlierRemoval::is_contradicted(const Inliers& found) {
  const Evaluation at = program_.evaluate(found.x);
  std::vector<int> suspects = complement(found.kept, all_.size());
  std::ranges::stable_sort(suspects, std::ranges::greater(), [&](int k) { return at.errors[k]; });
  suspects.resize(std::min(suspects.size(), kSuspects));
  const std::unique_ptr<Program> few = program_.restricted(witnesses(suspects, found));
  const Answer answer = Subproblem(*few, search_.deadline())
                            .solve({.gamma = stated_threshold_, .sign_only = true}, [&] {
                              search_.count_newton_step();
                              return !search_.interrupted();
                            });
  ++subproblems_;
  return answer.solved && answer.w > 0;
}

Inliers OutlierRemoval::by_estimate() {
  Inliers found = estimate();
  // The estimate may have missed inliers, and nothing is to be removed if everything can fit.
  if (found.x.empty() || found.kept.size() == all_.size()) return found;
  if (search_.interrupted() || is_contradicted(found)) return found;
  Solution whole = solve_on(all_);
  if (whole.max_error <= stated_threshold_) return {all_, std::move(whole.x)};
  return found;
}

/// Ratios of `kept` that cannot all fit: the support if it suffices on its own, or else all that
/// the proof used.
std::vector<int> OutlierRemoval::to_remove(std::span<const int> kept, const Solution& solution) {
  std::vector<int> support;
  for (const int i : solution.support) support.push_back(kept[i]);
  const bool proved = solution.lower_bound > threshold_;
  if (!support.empty() && (!proved || solve_on(support).lower_bound > threshold_)) return support;
  support.clear();
  for (const Force& force : solution.proof.forces) support.push_back(kept[force.observation]);
  return support;
}

Inliers OutlierRemoval::by_support() {
  Inliers found{all_};
  bool fits = false;
  while (!found.kept.empty()) {
    Solution solution = solve_on(found.kept);
    if (solution.x.empty()) break;
    found.x = solution.x;
    fits = solution.max_error <= stated_threshold_;
    if (fits || search_.interrupted()) break;
    std::vector<int> removed = to_remove(found.kept, solution);
    if (removed.empty()) break;
    ++removed_sets_;
    std::ranges::sort(removed);
    std::erase_if(found.kept, [&](int k) { return std::ranges::binary_search(removed, k); });
    drop_unchecked(found.kept);
  }
  if (found.x.empty() || (fits && found.kept.size() == all_.size())) return found;
  Inliers more = readmit(found);
  const bool is_better = !fits || more.kept.size() > found.kept.size();
  if (is_better && !more.x.empty()) {
    found = std::move(more);
  } else if (!fits) {
    return found;
  }
  put_back(found, nullptr);
  return found;
}

Inliers OutlierRemoval::better_of_support_and_estimate() {
  // A difference below this fraction is a matter of near misses, and not worth a warning.
  constexpr double kClearLoss = 0.1;
  Inliers found = by_support();
  if (search_.interrupted()) return found;
  // It ends with nothing that fits if a solve finds no point, or no support.
  std::size_t fitting = 0;
  if (!found.x.empty()) {
    const Evaluation at = program_.evaluate(found.x);
    const auto fits = [&](int k) { return at.errors[k] <= stated_threshold_; };
    if (std::ranges::all_of(found.kept, fits)) fitting = found.kept.size();
  }
  // The removed sets are disjoint and each holds an outlier, so no choice could keep more.
  if (fitting + removed_sets_ >= all_.size()) return found;
  Inliers other = estimate();
  if (other.x.empty() || other.kept.size() <= fitting) return found;
  search_.count_safeguard_step();
  if (static_cast<double>(fitting) < (1 - kClearLoss) * static_cast<double>(other.kept.size())) {
    warnings_.emplace_back(
        "The support method lost too many inliers with the outliers, so the choice of the slack "
        "method, which keeps more, was taken instead.");
  }
  return other;
}

/// Takes in removed ratios for as long as a solve shows that all still fit. A solve that shows
/// otherwise ends in a conflict, which tells the ratio to leave out.
void OutlierRemoval::put_back(Inliers& found, ConflictSearch* conflicts) {
  std::vector<int> waiting = complement(found.kept, all_.size());
  const auto is_refuted = [&](int k) { return conflicts != nullptr && conflicts->refuted()[k]; };
  const auto sort_mildest_first = [&] {
    fit_loose_variables(found);
    const Evaluation at = program_.evaluate(found.x);
    std::ranges::stable_sort(waiting, {}, [&](int k) { return at.errors[k]; });
  };
  std::erase_if(waiting, is_refuted);
  if (!waiting.empty()) sort_mildest_first();
  std::size_t batch_size = kFirstBatch;
  std::size_t tries = std::max(kMinTries, kRatiosInAllTries / all_.size());
  for (int refusals = 0;
       !waiting.empty() && tries > 0 && refusals < kMaxRefusalsInARow && !search_.interrupted();) {
    batch_size = std::min(batch_size, waiting.size());
    std::set<int> tracks;
    for (const int k : std::span(waiting).first(batch_size)) tracks.insert(track_of(k));
    const auto is_in_batch = [&](int k) { return tracks.contains(track_of(k)); };
    std::vector<int> trial = found.kept;
    std::ranges::copy_if(waiting, std::back_inserter(trial), is_in_batch);
    std::ranges::sort(trial);
    drop_unchecked(trial);
    if (trial.size() <= found.kept.size()) {
      std::erase_if(waiting, is_in_batch);
      batch_size *= 2;
      continue;
    }
    --tries;
    Solution solution = solve_on(trial, found.x);
    if (solution.max_error <= threshold_) {
      found = {std::move(trial), std::move(solution.x)};
      std::erase_if(waiting, is_in_batch);
      sort_mildest_first();
      batch_size *= 2;
      refusals = 0;
      continue;
    }
    std::vector<int> involved;
    for (const int i : solution.support) involved.push_back(trial[i]);
    for (const Force& force : solution.proof.forces) involved.push_back(trial[force.observation]);
    const auto culprit = std::ranges::find_first_of(involved, waiting);
    std::erase(waiting, culprit != involved.end() ? *culprit : int{waiting[batch_size - 1]});
    if (conflicts != nullptr && solution.lower_bound > stated_threshold_) {
      conflicts->seek_among({involved.begin() + std::ssize(solution.support), involved.end()});
      std::erase_if(waiting, is_refuted);
    }
    batch_size = (batch_size + 1) / 2;
    ++refusals;
  }
}

std::unique_ptr<ConflictSearch> OutlierRemoval::conflict_search(Inliers found) {
  return std::make_unique<ConflictSearch>(std::move(found), stated_threshold_, search_);
}

std::vector<DualSolution> OutlierRemoval::find_conflicts(Inliers& found) {
  if (!options_.conflicts || found.x.empty() || found.kept.size() == all_.size() ||
      search_.interrupted()) {
    return {};
  }
  fit_loose_variables(found);
  const std::unique_ptr<ConflictSearch> conflicts = conflict_search(found);
  conflicts->run();
  put_back(found, conflicts.get());
  subproblems_ += conflicts->subproblems();
  return conflicts->conflicts();
}

std::vector<double> extend_point(const Program& program, std::span<const int> ratios,
                                 std::span<const double> x) {
  // A restriction only picks variables, so restricting their numbers tells which.
  std::vector<double> whole(program.variables());
  std::iota(whole.begin(), whole.end(), 0.0);
  const std::vector<double> places = program.restrict_point(ratios, whole);
  std::ranges::fill(whole, 0.0);
  for (std::size_t i = 0; i < x.size(); ++i) whole[static_cast<std::size_t>(places[i])] = x[i];
  return whole;
}

}  // namespace linf
