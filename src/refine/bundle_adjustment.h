// Levenberg-Marquardt on half the sum of the losses of the residuals in raw pixels, and of the
// plan's priors. It finds a local minimum and proves nothing.
#pragma once

#include "refine/bundle_system.h"

namespace linf {

struct Descent {
  /// Of the Cauchy loss, in pixels; infinite for plain squares.
  double loss_scale = kInfinity;
  int most_steps = 100;
  /// It has converged once a step gains less than this fraction of the cost.
  double tolerance = 1e-6;
  /// Or once all that is left to gain, but for this much, is the points' own.
  double camera_gain = 0;
};

struct DescentOutcome {
  /// converged, stopping_rule at the limit on steps, stalled, or the deadline's reason.
  Status status = Status::stopping_rule;
  double initial_cost = 0;
  double cost = 0;
  int steps = 0;
};

/// It borrows the bundle and the plan. The measurements must not change.
class BundleAdjustment {
 public:
  /// A bundle that is near its minimum needs little `damping`.
  BundleAdjustment(Bundle& bundle, const AdjustmentPlan& plan, double damping, Deadline& deadline);

  /// It may be called again, with a tighter loss.
  DescentOutcome descend(const Descent& descent);

  /// A measurement whose point has no image at the start takes no part.
  [[nodiscard]] std::span<const char> is_used() const { return is_used_; }

 private:
  /// A bundle without its measurements.
  struct State {
    Bundle bundle;
    /// Twice the cost of each point.
    std::vector<double> losses;
    double cost = 0;
  };

  /// Sets the losses and the cost. Given the state that it is a step `from`, it mends its points.
  void measure(State& state, double loss_scale, const State* from) const;
  /// False if no step was found.
  bool step(const State& from, double loss_scale, double damping, State& to);
  [[nodiscard]] double prior_cost(const Bundle& state) const;

  Bundle& bundle_;
  const AdjustmentPlan& plan_;
  Deadline& deadline_;
  BundleSystem system_;
  std::vector<char> is_used_;
  double damping_;
};

}  // namespace linf
