// Choosing the ratios to keep. That they fit is checked at a point; that they are many is not
// proved, since finding the largest set that fits is NP-hard.
//
// The support method (Sim and Hartley) solves, removes the ratios on which the lower bound rests,
// and repeats. That bound is above the threshold, so no point fits a whole removed set.
#include "robust/outliers.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/indices.h"
#include "base/norms.h"
#include "fractional/algorithms/algorithms.h"
#include "fractional/search.h"
#include "problems/network/network_inliers.h"
#include "robust/slack_fit.h"

namespace linf {
namespace {

constexpr int kSlackRounds = 5;
constexpr int kMaxReadmissions = 20;

class Selector {
 public:
  Selector(Program& program, const Options& options, Deadline& deadline)
      : program_(program),
        network_(dynamic_cast<Network*>(&program)),
        options_(options),
        // A little inside, so that the result still fits once polished and rounded.
        threshold_(*options.outliers - std::min(options.tolerance, 1e-3 * *options.outliers)),
        all_(first_indices(program.ratios())),
        search_(program, options, deadline) {}

  Selection run() && {
    Inliers found;
    if (options_.outlier_method == OutlierMethod::slack) found = by_slack();
    if (found.x.empty() && !search_.interrupted()) found = by_support();
    if (found.x.empty()) found.kept = all_;

    Summary effort = std::move(search_).finish();
    if (effort.status == Status::stalled) effort.status = Status::optimal;
    effort.message = describe(effort.status, options_.tolerance);
    effort.max_error = 0;
    effort.trace.clear();
    effort.subproblems += subproblems_;
    return {std::move(found), std::move(effort)};
  }

 private:
  /// An unpolished solve of some ratios, whose bracket is not the caller's.
  Solution solve_on(std::span<const int> ratios) {
    const Options unpolished{.algorithm = options_.algorithm, .tolerance = options_.tolerance};
    const std::unique_ptr<Program> subset = program_.restricted(ratios);
    Search inner(*subset, unpolished, search_);
    run_algorithm(options_.algorithm, inner);
    Solution solution = std::move(inner).finish();
    subproblems_ += solution.subproblems;
    if (!solution.x.empty()) solution.x = extend_point(program_, ratios, solution.x);
    return solution;
  }

  [[nodiscard]] std::vector<int> fitting_at(std::span<const double> x) const {
    const Evaluation at = program_.evaluate(x);
    std::vector<int> fitting = all_;
    std::erase_if(fitting, [&](int k) { return !(at.errors[k] <= threshold_); });
    return fitting;
  }

  /// Solves `candidates`, and takes in the ratios that fit at their optimum, for as long as there
  /// are more and they fit together.
  Inliers grown(Inliers found, std::vector<int> candidates) {
    for (int round = 0; round < kMaxReadmissions && candidates.size() > found.kept.size();
         ++round) {
      Solution solution = solve_on(candidates);
      if (!(solution.max_error <= threshold_)) break;
      found = {std::move(candidates), std::move(solution.x)};
      candidates = fitting_at(found.x);
    }
    return found;
  }

  /// The ratios that fit at the slack program's solution. Depth has no slack, so a ratio that
  /// belongs behind its camera holds at the least depth and bends the rest. Those at the least
  /// depth are therefore left out, for as long as that lets more fit.
  std::vector<int> best_slack_fit() {
    std::vector<int> used = all_;
    std::vector<int> best;
    for (int round = 0; round < kMaxReadmissions && best.size() < used.size(); ++round) {
      const std::vector<double> part =
          slack_fit(*program_.restricted(used), threshold_, kSlackRounds, search_);
      if (part.empty()) break;
      const std::vector<double> x = extend_point(program_, used, part);
      std::vector<int> fitting = fitting_at(x);
      if (fitting.size() <= best.size()) break;
      best = std::move(fitting);
      const LargeVector<double> depths = program_.evaluate(x).depths;
      const double least = depths[std::ranges::min(used, {}, [&](int k) { return depths[k]; })];
      std::erase_if(used, [&](int k) { return depths[k] <= 1.001 * least; });
    }
    return best;
  }

  Inliers by_slack() {
    Inliers found = network_ != nullptr ? network_inliers(*network_, threshold_, search_)
                                        : grown({}, best_slack_fit());
    // A near miss may be the heuristic's fault: nothing is removed if everything can fit.
    const std::size_t removed = all_.size() - found.kept.size();
    if (removed == 0 || removed > 20 + all_.size() / 50) return found;
    Solution whole = solve_on(all_);
    if (whole.max_error <= *options_.outliers) return {all_, std::move(whole.x)};
    return found;
  }

  /// Ratios of `kept` that cannot all fit: the support if it suffices on its own, or
  /// else all that the proof used.
  std::vector<int> conflict(std::span<const int> kept, const Solution& solution) {
    std::vector<int> support;
    for (const int i : solution.support) support.push_back(kept[i]);
    const bool proved = solution.lower_bound > threshold_;
    if (!support.empty() && (!proved || solve_on(support).lower_bound > threshold_)) return support;
    support.clear();
    for (const Force& force : solution.proof.forces) support.push_back(kept[force.observation]);
    return support;
  }

  Inliers by_support() {
    std::vector<int> kept = all_;
    std::vector<double> x;
    while (!kept.empty()) {
      Solution solution = solve_on(kept);
      if (solution.x.empty()) break;
      x = solution.x;
      if (solution.max_error <= *options_.outliers || search_.interrupted()) break;
      std::vector<int> removed = conflict(kept, solution);
      if (removed.empty()) break;
      std::ranges::sort(removed);
      std::erase_if(kept, [&](int k) { return std::ranges::binary_search(removed, k); });
      if (network_ != nullptr) drop_lone_edges(network_->graph(), kept);
    }
    if (x.empty()) return {};
    if (kept.empty())
      return network_ != nullptr ? readmit(*network_, {all_, x}, threshold_)
                                 : Inliers{fitting_at(x), x};
    Inliers found{std::move(kept), std::move(x)};
    if (found.kept.size() == all_.size()) return found;
    if (network_ == nullptr) return grown(found, fitting_at(found.x));
    Inliers more = readmit(*network_, found, threshold_);
    return more.kept.size() > found.kept.size() || search_.interrupted() ? more : found;
  }

  Program& program_;
  Network* network_;
  const Options& options_;
  double threshold_;
  std::vector<int> all_;
  Search search_;  // Keeps the time and calls back. Its bracket stays wide open.
  int subproblems_ = 0;
};

}  // namespace

Selection select_inliers(Program& program, const Options& options, Deadline& deadline) {
  return Selector(program, options, deadline).run();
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
