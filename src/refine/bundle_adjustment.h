// Bundle adjustment: it minimises half the sum of the losses of the residuals, in raw pixels, and
// of the plan's priors.
#pragma once

#include <optional>

#include "refine/bundle_system.h"
#include "refine/bundle_tree.h"
#include "refine/levenberg_marquardt.h"

namespace linf {

struct Descent {
  /// Of the Cauchy loss, in pixels; infinite for plain squares.
  double loss_scale = kInfinity;
  int most_steps = 100;
  /// It has converged once a step lowers the cost by less than this fraction.
  double tolerance = 1e-6;
  /// Or once moving the cameras and lenses would lower it by less than this amount.
  double camera_gain = 0;
  /// In either case, that step must move no camera or lens by more than this. A rotation counts in
  /// radians, a centre in units of the cameras' spread, and a lens term in normalised coordinates.
  double step_tolerance = kInfinity;
};

using DescentOutcome = LeastSquaresSummary;

/// It borrows the bundle and the plan. The measurements must not change.
class BundleAdjustment {
 public:
  /// A bundle that is near its minimum needs little `damping`.
  BundleAdjustment(Bundle& bundle, const AdjustmentPlan& plan, double damping, Deadline& deadline);

  /// It may be called again, with a tighter loss.
  DescentOutcome descend(const Descent& descent);

  /// A measurement takes no part if its camera cannot project the point at the start.
  [[nodiscard]] std::span<const char> is_used() const { return is_used_; }

 private:
  /// A bundle without its measurements.
  struct State {
    Bundle bundle;
    std::vector<double> point_costs;
    double cost = 0;
  };

  /// Sets the costs. After a step `from` another state, it first refits the points that got worse.
  void evaluate(State& state, double loss_scale, const State* from) const;
  /// Takes the last step again along a CameraTree, and keeps the better of the two in `to`.
  void try_along_tree(const State& from, double loss_scale, State& to);
  [[nodiscard]] double prior_cost(const Bundle& state) const;

  Bundle& bundle_;
  const AdjustmentPlan& plan_;
  Deadline& deadline_;
  BundleSystem system_;
  std::vector<char> is_used_;
  double damping_;
  std::optional<CameraTree> tree_;
  double damping_factor_ = 1;
};

}  // namespace linf
