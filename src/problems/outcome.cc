#include "problems/outcome.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

#include "base/indices.h"
#include "base/norms.h"
#include "proof/conflict_bound.h"

namespace linf {

Options with_headroom(Options options) {
  constexpr double kHeadroom = 0.02;  // Rounding takes far less, but in geographic coordinates.
  options.tolerance *= 1 - kHeadroom;
  return options;
}

bool interrupted(const Summary& summary) {
  return summary.status == Status::cancelled || summary.status == Status::time_limit;
}

bool is_crossed(double lower_bound, double max_error) {
  // A residual is a difference of terms near the focal length, so a computed error may fall short
  // of the exact one by some hundred units in the last place of those.
  constexpr double kRoundingMargin = 1e-9;
  return lower_bound > max_error + kRoundingMargin * std::max(1.0, max_error);
}

void report_crossed(double lower_bound, double max_error, Summary& summary) {
  summary.status = Status::failed;
  summary.message = fmt::format(
      "The bound {} lies above the measured error {}, so one of them is wrong. Please report "
      "this.",
      lower_bound, max_error);
}

void add_effort(const Summary& work, Summary& total) {
  total.subproblems += work.subproblems;
  total.newton_steps += work.newton_steps;
  total.safeguard_steps += work.safeguard_steps;
  total.polish_seconds += work.polish_seconds;
}

void append_conflicts(std::vector<DualSolution> of_part, std::span<const int> observations,
                      std::vector<DualSolution>& of_whole) {
  for (DualSolution& conflict : of_part) {
    renumber_forces(observations, conflict.forces);
    of_whole.push_back(std::move(conflict));
  }
}

void state_conflicts(std::span<const double> bounds, Certificate& certificate, Summary& summary) {
  std::map<std::vector<int>, DualSolution> proved;
  for (std::size_t i = 0; i < bounds.size(); ++i) {
    if (!(bounds[i] > certificate.outliers.value_or(kInfinity))) continue;
    std::vector<int> observations = observations_of(certificate.conflicts[i]);
    proved.emplace(std::move(observations), std::move(certificate.conflicts[i]));
  }
  if (proved.size() < bounds.size()) {
    summary.warnings.push_back(
        fmt::format("{} of the conflicts that were found did not pass the verifier, and are left "
                    "out.",
                    bounds.size() - proved.size()));
  }
  summary.conflicts.clear();
  certificate.conflicts.clear();
  for (auto& [observations, conflict] : proved) {
    summary.conflicts.push_back(observations);
    certificate.conflicts.push_back(std::move(conflict));
  }
}

RunningSolve::RunningSolve(const Options& options)
    : options_(options), own_deadline_(options), deadline_(*own_deadline_) {
  options.validate();
  total_ = refusal(Status::optimal, "There is nothing to solve.");
  total_.max_error = 0;
}

BracketObserver RunningSolve::observer(bool is_last) {
  if (!own_deadline_) return {};
  return [this, is_last](double lower_bound, double max_error) {
    deadline_.show_bracket(std::max(total_.lower_bound, lower_bound),
                           is_last ? std::max(total_.max_error, max_error) : kInfinity);
  };
}

bool RunningSolve::add(const Summary& part, std::span<const int> observations) {
  const bool decisive = parts_++ == 0 || part.lower_bound > total_.lower_bound;
  if (total_.status == Status::optimal && (decisive || part.status != Status::optimal)) {
    total_.status = part.status;
    total_.message = part.message;
  }
  if (decisive) {
    total_.lower_bound = part.lower_bound;
    total_.trace = part.trace;
    total_.support.clear();
    for (const int k : part.support) total_.support.push_back(observations[k]);
  }
  total_.max_error = std::max(total_.max_error, part.max_error);
  for (const int k : part.removed) total_.removed.push_back(observations[k]);
  for (const std::string& warning : part.warnings) {
    if (std::ranges::count(total_.warnings, warning) == 0) total_.warnings.push_back(warning);
  }
  add_effort(part, total_);
  deadline_.show_bracket(total_.lower_bound, kInfinity);
  return decisive;
}

Summary RunningSolve::total() const {
  Summary summary = total_;
  std::ranges::sort(summary.removed);
  summary.seconds = deadline_.seconds();
  return summary;
}

Summary RunningSolve::refusal(Status status, std::string message) const {
  return {.status = status,
          .message = std::move(message),
          .norm = options_.norm,
          .algorithm = options_.algorithm,
          .seconds = deadline_.seconds()};
}

void RunningSolve::finish(Summary& summary, std::span<const double> errors) const {
  summary.max_error = 0;
  for (const int k : complement(summary.removed, errors.size())) {
    summary.max_error = std::max(summary.max_error, errors[k]);
  }
  update_status(summary);
}

void RunningSolve::update_status(Summary& summary) const {
  const bool closed = summary.max_error - summary.lower_bound <= options_.tolerance;
  if (is_crossed(summary.lower_bound, summary.max_error)) {
    report_crossed(summary.lower_bound, summary.max_error, summary);
  } else if (summary.status == Status::optimal && !closed) {
    summary.status = Status::stalled;
    summary.message = "Rounding the solution to the input's coordinates exceeds the tolerance.";
  } else if (summary.status == Status::stalled && closed) {
    summary.status = Status::optimal;
    summary.message = "The largest error is within the tolerance of the proved lower bound.";
  }
  summary.seconds = deadline_.seconds();
}

Certificate RunningSolve::certify(const Summary& summary, Problem problem, Proof proof) const {
  // A refutation proves no bound, and neither does a solve that stopped before its first proof.
  if (!(proof.lower_bound > 0)) proof = {};
  return {.norm = options_.norm,
          .max_depth_ratio = options_.max_depth_ratio,
          .lower_bound = proof.lower_bound,
          .forces = std::move(proof.forces),
          .multipliers = std::move(proof.multipliers),
          .problem = problem,
          .outliers = options_.outliers,
          .removed = summary.removed};
}

}  // namespace linf
