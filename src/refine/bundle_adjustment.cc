#include "refine/bundle_adjustment.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/parallel.h"
#include "refine/track_fit.h"

namespace linf {
namespace {

/// Nothing else holds the gauge.
constexpr double kLeastDamping = 1e-11;
constexpr double kMostDamping = 1e8;
/// A guessed focal length, seen along a straight drive, is found in 7 steps with these and not in
/// 40 without.
constexpr int kMostCorrections = 4;
constexpr double kCorrectionDamping = 1e-3;
/// Residuals of a billionth of a pixel are rounding.
constexpr double kNegligibleSquare = 1e-18;

/// A step is linear in the points, and some are left worse off: far ones, those whose cameras have
/// moved much, and those with a gross error. They get steps of their own, against the new cameras.
double mend_point(const TrackFit& fit, double loss_before, const Eigen::Vector3d& before,
                  Eigen::Vector3d& point) {
  constexpr double kNotableRise = 0.1;
  constexpr int kMostPointSteps = 2;
  double loss = fit.loss_at(point);
  const auto is_worse = [&] { return !(loss <= (1 + kNotableRise) * loss_before); };
  const auto try_place = [&](const Eigen::Vector3d& place) {
    const double there = fit.loss_at(place);
    if (!(there < loss)) return false;
    loss = there;
    point = place;
    return true;
  };
  if (!std::isfinite(loss)) try_place(before);
  for (int step = 0; step < kMostPointSteps && is_worse() && try_place(fit.step_from(point));
       ++step) {
  }
  return loss;
}

}  // namespace

BundleAdjustment::BundleAdjustment(Bundle& bundle, const AdjustmentPlan& plan, double damping,
                                   Deadline& deadline)
    : bundle_(bundle),
      plan_(plan),
      deadline_(deadline),
      system_(bundle, plan, deadline),
      damping_(damping) {
  for (const double error : bundle.errors()) is_used_.push_back(std::isfinite(error) ? 1 : 0);
}

double BundleAdjustment::prior_cost(const Bundle& state) const {
  double sum = 0;
  for (std::size_t lens = 0; lens < plan_.lens_terms.size(); ++lens) {
    for (const FreeTerm& free : plan_.lens_terms[lens]) {
      sum += std::pow((free.value_in(state.lenses[lens].lens) - free.mean) / free.deviation, 2);
    }
  }
  for (const auto& [camera, position, whitening] : plan_.centre_priors) {
    const Eigen::Vector3d residual = whitening * (state.cameras[camera].centre - position);
    sum +=
        kPriorLossScale * kPriorLossScale * std::log1p((residual / kPriorLossScale).squaredNorm());
  }
  return plan_.noise * plan_.noise * sum / 2;
}

void BundleAdjustment::measure(State& state, double loss_scale, const State* from) const {
  constexpr std::size_t kPointsPerPiece = 256;
  const std::vector<Projector> projectors = projectors_of(state.bundle);
  const std::vector<int>& starts = system_.layout().track_starts;
  std::vector<Eigen::Vector3d>& points = state.bundle.points;
  state.losses.resize(points.size());
  const auto cost_of_range = [&](std::size_t begin, std::size_t end) {
    double sum = 0;
    for (std::size_t i = begin; i < end; ++i) {
      const auto count = static_cast<std::size_t>(starts[i + 1] - starts[i]);
      const TrackFit fit{state.bundle.cameras,
                         projectors,
                         {bundle_.measurements.data() + starts[i], count},
                         {is_used_.data() + starts[i], count},
                         loss_scale};
      state.losses[i] = from == nullptr || !plan_.moves_points
                            ? fit.loss_at(points[i])
                            : mend_point(fit, from->losses[i], from->bundle.points[i], points[i]);
      sum += state.losses[i];
    }
    return sum / 2;
  };
  const std::vector<double> sums = parallel_results(points.size(), kPointsPerPiece, cost_of_range);
  state.cost = std::accumulate(sums.begin(), sums.end(), prior_cost(state.bundle));
}

bool BundleAdjustment::step(const State& from, double loss_scale, double damping, State& to) {
  deadline_.count(0, 1);
  if (!system_.solve(from.bundle, bundle_.measurements, is_used_, loss_scale, damping))
    return false;
  system_.take_step(from.bundle, to.bundle);
  measure(to, loss_scale, &from);
  return true;
}

DescentOutcome BundleAdjustment::descend(const Descent& descent) {
  State now{{bundle_.lenses, bundle_.mounts, bundle_.cameras, bundle_.points}};
  measure(now, descent.loss_scale, nullptr);
  DescentOutcome outcome{.initial_cost = now.cost};
  const double rounding = kNegligibleSquare * static_cast<double>(is_used_.size());
  State next;
  State corrected;
  for (double growth = 4; outcome.steps < descent.most_steps;) {
    const bool solved = step(now, descent.loss_scale, damping_, next);
    ++outcome.steps;
    const double promised = system_.predicted_gain();
    const double enough = descent.tolerance * now.cost + rounding;
    const bool has_converged =
        solved && (std::max(now.cost - next.cost, std::abs(promised)) <= enough ||
                   std::abs(system_.camera_gain()) < descent.camera_gain);
    // A long step leaves a curved valley. Short ones from there often find its floor much further
    // on.
    for (int i = 0; i < kMostCorrections && solved && !has_converged && next.cost > now.cost &&
                    std::isfinite(next.cost) && outcome.steps < descent.most_steps;
         ++i) {
      ++outcome.steps;
      if (!step(next, descent.loss_scale, std::max(damping_, kCorrectionDamping), corrected)) break;
      std::swap(next, corrected);
      if (!(next.cost - now.cost < (corrected.cost - now.cost) / 2)) break;
    }
    if (deadline_.expired() || damping_ > kMostDamping) {
      outcome.status = damping_ > kMostDamping ? Status::stalled : deadline_.reason();
      break;
    }
    const double gain = solved ? now.cost - next.cost : 0;
    if (gain > 0) {
      std::swap(now, next);
      // Nielsen's rule, but quicker to trust a good model.
      damping_ = std::max(kLeastDamping,
                          damping_ * std::max(0.1, 1 - std::pow(2 * gain / promised - 1, 3)));
      growth = 4;
    }
    if (has_converged) {
      outcome.status = Status::converged;
      break;
    }
    if (!(gain > 0)) damping_ *= std::exchange(growth, 2 * growth);
  }
  outcome.cost = now.cost;
  now.bundle.measurements = std::move(bundle_.measurements);
  bundle_ = std::move(now.bundle);
  return outcome;
}

}  // namespace linf
