#include "geometry/outcome.h"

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

RunningSolve::RunningSolve(const Options& options) : options_(options) {
  options.validate();
  total_ = refusal(Status::optimal, "There is nothing to solve.");
  total_.max_error = 0;
}

Options RunningSolve::options() const {
  constexpr double kNoTime = 1e-9;
  Options next = options_;
  if (next.time_limit) next.time_limit = std::max(*next.time_limit - seconds(), kNoTime);
  if (cancelled_) next.time_limit = kNoTime;
  return next;
}

Options RunningSolve::reporting_options(bool is_last) {
  Options next = options();
  if (!options_.progress) return next;
  next.progress = [this, is_last](const Progress& part) {
    cancelled_ =
        cancelled_ ||
        !options_.progress({std::max(total_.lower_bound, part.lower_bound),
                            is_last ? std::max(total_.max_error, part.max_error) : kInfinity,
                            seconds(), total_.subproblems + part.subproblems,
                            total_.newton_steps + part.newton_steps});
    return !cancelled_;
  };
  return next;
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
  cancelled_ = cancelled_ || part.status == Status::cancelled;
  return decisive;
}

void RunningSolve::report_progress() {
  if (cancelled_ || !options_.progress) return;
  cancelled_ = !options_.progress(
      {total_.lower_bound, total_.max_error, seconds(), total_.subproblems, total_.newton_steps});
}

Summary RunningSolve::total() const {
  Summary summary = total_;
  std::ranges::sort(summary.removed);
  summary.seconds = seconds();
  if (cancelled_ && summary.status == Status::time_limit) {
    summary.status = Status::cancelled;
    summary.message = "The solve was cancelled.";
  }
  return summary;
}

Summary RunningSolve::refusal(Status status, std::string message) const {
  return {.status = status,
          .message = std::move(message),
          .norm = options_.norm,
          .algorithm = options_.algorithm,
          .seconds = seconds()};
}

void RunningSolve::finish(Summary& summary, std::span<const double> errors) const {
  summary.max_error = 0;
  for (const int k : complement(summary.removed, errors.size())) {
    summary.max_error = std::max(summary.max_error, errors[k]);
  }
  summary.lower_bound = std::min(summary.lower_bound, summary.max_error);
  const bool closed = summary.max_error - summary.lower_bound <= options_.tolerance;
  if (summary.status == Status::optimal && !closed) {
    summary.status = Status::stalled;
    summary.message = "Rounding the solution to the input's coordinates exceeds the tolerance.";
  } else if (summary.status == Status::stalled && closed) {
    summary.status = Status::optimal;
    summary.message = "The largest error is within the tolerance of the proved lower bound.";
  }
  summary.seconds = seconds();
}

}  // namespace linf
