#include "problems/outcome.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/indices.h"
#include "base/norms.h"

namespace linf {

Options with_headroom(Options options) {
  options.tolerance *= 0.98;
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
  total_.subproblems += part.subproblems;
  total_.newton_steps += part.newton_steps;
  total_.safeguard_steps += part.safeguard_steps;
  total_.polish_seconds += part.polish_seconds;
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
  settle(summary);
}

void RunningSolve::settle(Summary& summary) const {
  const bool closed = summary.max_error - summary.lower_bound <= options_.tolerance;
  if (is_crossed(summary.lower_bound, summary.max_error)) {
    summary.status = Status::failed;
    summary.message = fmt::format(
        "The bound {} lies above the measured error {}, so one of them is wrong. Please report "
        "this.",
        summary.lower_bound, summary.max_error);
  } else if (summary.status == Status::optimal && !closed) {
    summary.status = Status::stalled;
    summary.message = "Rounding the solution to the input's coordinates exceeds the tolerance.";
  } else if (summary.status == Status::stalled && closed) {
    summary.status = Status::optimal;
    summary.message = "The largest error is within the tolerance of the proved lower bound.";
  }
  summary.seconds = deadline_.seconds();
}

}  // namespace linf
