// Whether an optimum is attained. A bracket closes long before a solution that runs off reaches a
// limit, and a solution that is merely free to wander may lie next to one. So the optimum within
// the limits is found as exactly as doubles allow, and its duals say whether a limit holds it up.
#include "problems/general/run_off.h"

#include <cmath>
#include <utility>

#include "fractional/subproblem.h"

namespace linf {
namespace {

/// At any tolerance, an unbounded solution has at least this nearness to the solver's limit, or to
/// a stated one.
constexpr double kNearOwnLimit = 1e-4;
constexpr double kNearStatedLimit = 0.1;
/// Once the limits are widened, it gets this near them again before its slope is lost to rounding.
constexpr double kNearAgain = 1e-3;

struct FullDescent {
  std::vector<double> y;
  bool is_held = false;
  /// Whether the last step had almost nothing left to gain.
  bool has_converged = false;
};

/// By scaled Dinkelbach.
FullDescent descend_in_full(ScaledProgram& scaled, std::vector<double> y, Deadline& deadline,
                            int& newton_steps) {
  constexpr double kFinest = 1e-10;    // Relative to the error.
  constexpr double kConverged = 1e-3;  // Of all that was gained.
  constexpr int kMaxSteps = 12;        // It converges superlinearly.
  const double first_gamma = scaled.evaluate(y).max_error;
  FullDescent descent{std::move(y)};
  Subproblem subproblem(scaled, deadline);
  for (int step = 0; step < kMaxSteps; ++step) {
    const Evaluation at = scaled.evaluate(descent.y);
    const double gamma = at.max_error;
    if (!(gamma > kFinest * kOrdinaryError && std::isfinite(gamma))) break;
    const Answer answer = subproblem.solve(
        {.gamma = gamma, .weights = at.depths, .near = descent.y, .accuracy = kFinest * gamma},
        [&] {
          ++newton_steps;
          return !deadline.expired();
        });
    if (answer.at_x.max_error < gamma) descent.y = answer.x;
    if (!answer.solved) break;
    descent.has_converged = -answer.w < kConverged * (first_gamma - gamma) * answer.slope;
    const double resolved = kFinest * gamma * answer.slope;
    if (-answer.w > 3 * resolved) continue;
    descent.is_held = scaled.pull_of_all_limits(answer.duals, gamma) > 100 * resolved;
    break;
  }
  return descent;
}

/// Where the ratios have no offsets, all multiples of x have one error, and the descent presses on
/// the limits for that reason alone. None holds x if a feasible multiple is clear of them all.
bool has_clear_multiple(const StatedProgram& stated, const ScaledProgram& scaled,
                        std::span<const double> x) {
  constexpr int kMaxDoublings = 30;  // Either way.
  for (std::size_t row = 0; row < stated.first_constraint(); ++row) {
    if (!stated.rows.offset(row).is_zero()) return false;
  }
  for (int doublings = -kMaxDoublings; doublings <= kMaxDoublings; ++doublings) {
    std::vector<double> multiple(x.begin(), x.end());
    for (double& value : multiple) value = std::ldexp(value, doublings);
    const std::vector<double> y = scaled.scaled_point(multiple);
    if (std::isfinite(scaled.evaluate(y).max_error) &&
        scaled.nearest_limit(y).nearness < kNearStatedLimit)
      return true;
  }
  return false;
}

}  // namespace

RunOff follow_run_off(const StatedProgram& stated, ScaledProgram& scaled, std::span<const double> x,
                      double tolerance, Deadline& deadline) {
  RunOff run_off;
  std::vector<double> y = scaled.scaled_point(x);
  const ScaledProgram::NearestLimit limit = scaled.nearest_limit(y);
  if (limit.nearness < (limit.is_stated ? kNearStatedLimit : kNearOwnLimit)) return run_off;
  const FullDescent within = descend_in_full(scaled, std::move(y), deadline, run_off.newton_steps);
  if (!within.is_held || has_clear_multiple(stated, scaled, scaled.stated_point(within.y)))
    return run_off;
  run_off.is_held = true;
  run_off.x = scaled.stated_point(within.y);
  if (scaled.nearest_limit(within.y).is_stated) return run_off;

  Scaling scaling = wider_scaling(stated, Denominators::rescaled, scaled.scaling(), run_off.x);
  const double error = scaled.stated_error(scaled.evaluate(within.y).max_error);
  centre_on_error(stated, error, error - scaled.scaling().level, scaling);
  ScaledProgram wider(stated, std::move(scaling), tolerance, deadline);
  const FullDescent beyond =
      descend_in_full(wider, wider.scaled_point(run_off.x), deadline, run_off.newton_steps);
  if (beyond.has_converged && wider.nearest_limit(beyond.y).nearness < kNearAgain) {
    run_off.is_held = false;
    run_off.x = wider.stated_point(beyond.y);
  }
  return run_off;
}

}  // namespace linf
