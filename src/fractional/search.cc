#include "fractional/search.h"

#include <algorithm>
#include <utility>

#include "base/norms.h"

namespace linf {
namespace {

/// A ratio with less than this share of the proof's work has only the iteration's noise as its
/// dual.
constexpr double kMinWork = 1e-4;

/// The ratios that carry the proof and are at the bound, those that do most of its work first.
std::vector<int> support_of(const Program& program, const Solution& solution) {
  std::vector<int> ratios;
  for (const Force& force : solution.proof.forces) ratios.push_back(force.observation);
  if (ratios.empty() || solution.x.empty()) return {};
  const Evaluation at =
      program.restricted(ratios)->evaluate(program.restrict_point(ratios, solution.x));

  std::vector<std::pair<double, int>> works;
  double total = 0;
  for (std::size_t i = 0; i < ratios.size(); ++i) {
    const Force& force = solution.proof.forces[i];
    const double work = length(dual(program.norm()), force.p.x(), force.p.y()) * at.depths[i];
    total += work;
    if (at.errors[i] >= kAtTheBound * solution.lower_bound) works.emplace_back(-work, ratios[i]);
  }
  std::ranges::sort(works);
  std::vector<int> support;
  for (const auto& [minus_work, ratio] : works) {
    if (-minus_work >= kMinWork * total) support.push_back(ratio);
  }
  return support;
}

}  // namespace

Search::Search(Program& program, const Options& options, Deadline& deadline,
               BracketObserver observer)
    : program_(program),
      options_(options),
      deadline_(deadline),
      observer_(std::move(observer)),
      started_at_(deadline.seconds()) {
  best_.norm = program.norm();
  best_.algorithm = options.algorithm;
}

Search::Search(Program& program, const Options& options, Search& outer)
    : Search(program, options, outer.deadline()) {
  outer_ = &outer;
}

bool Search::interrupted() {
  if (best_.status != Status::not_solved) return true;
  if (observer_) observer_(lower(), upper());
  if (outer_ != nullptr && outer_->interrupted()) stop(outer_->best_.status);
  if (outer_ == nullptr && deadline_.expired()) stop(deadline_.reason());
  return best_.status != Status::not_solved;
}

void Search::count_newton_step() {
  for (Search* search = this; search != nullptr; search = search->outer_) {
    ++search->best_.newton_steps;
  }
  deadline_.count(0, 1);
}

void Search::stop(Status reason, std::string message) {
  if (best_.status != Status::not_solved) return;
  best_.status = reason;
  best_.message = std::move(message);
}

void Search::offer(std::span<const double> x, double max_error) {
  if (max_error < upper()) replace(x, max_error);
}

void Search::replace(std::span<const double> x, double max_error) {
  best_.x.assign(x.begin(), x.end());
  best_.max_error = max_error;
}

double Search::offer(Proof duals) {
  Proof proof = program_.prove(std::move(duals));
  const double bound = proof.lower_bound;
  if (bound > lower()) best_.proof = std::move(proof);
  return bound;
}

void Search::record(double gamma, double w, bool finished) {
  ++best_.subproblems;
  if (outer_ == nullptr) deadline_.count(1, 0);
  best_.trace.push_back({gamma, w, lower(), upper(), best_.newton_steps,
                         deadline_.seconds() - started_at_, finished});
}

Solution Search::finish() && {
  // A factorisation may have met the deadline since the last check.
  if (deadline_.reason() != Status::not_solved && deadline_.expired()) stop(deadline_.reason());
  stop(Status::stalled);
  best_.lower_bound = lower();
  if (upper() - lower() <= tolerance()) best_.status = Status::optimal;
  if (best_.status == Status::optimal || best_.message.empty()) {
    best_.message = describe(best_.status, tolerance());
  }
  best_.support = support_of(program_, best_);
  best_.seconds = deadline_.seconds() - started_at_;
  return std::move(best_);
}

}  // namespace linf
