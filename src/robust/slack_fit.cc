// The convex relaxation of counting outliers (Dalalyan and Keriven; Olsson, Eriksson and Hartley):
//
//   minimise  sum_k weight_k w_k   subject to  ||r_k|| <= gamma z_k + w_k,   w_k >= 0.
//
// The weights start at 1. Each later round divides by the last round's  w_k + gamma z_k,  so that a
// slack costs about the same however large it is and however distant its point.
#include "robust/slack_fit.h"

#include <algorithm>
#include <cmath>

#include "conic/interior_point.h"
#include "fractional/subproblem.h"

namespace linf {
namespace {

/// For SlackEffort::reweighted, where no other step improves the result.
constexpr int kReweightedRounds = 5;
/// A round usually takes 10 to 30 steps.
constexpr int kMaxSlackSteps = 80;
/// Errors up to this many gammas need no further round.
constexpr double kNearGamma = 1.25;
/// The relative duality gap at which to stop. Separating inliers from outliers needs no accurate
/// optimum.
constexpr double kSlackGap = 0.02;
/// How far inside the cones the first round starts, in gammas. It is large because that round has
/// no initial guess.
constexpr double kColdMargin = 50;
/// Weights that differ by more would leave a ratio's variables all but free.
constexpr double kSlackWeightRange = 1e4;

/// A rough fit ends once it is nearly feasible, and kCreepingSteps steps in a row have each kept
/// this fraction of the objective. Later steps, often three times as many, mostly shrink the scene.
constexpr double kRoughlyFeasible = 1e-4;
constexpr double kCreepingObjective = 0.9;
constexpr int kCreepingSteps = 3;

void descend_on_slacks(InteriorPoint& iteration, double gamma, bool is_rough, Search& search) {
  const Iterate& now = iteration.iterate();
  int creeping = 0;
  for (int step = 0; step < kMaxSlackSteps && !search.interrupted(); ++step) {
    const double before = now.objective;
    if (!iteration.step()) break;
    search.count_newton_step();
    const bool creeps =
        now.primal_infeasibility < kRoughlyFeasible && now.objective > kCreepingObjective * before;
    creeping = creeps ? creeping + 1 : 0;
    if (is_rough && creeping == kCreepingSteps) break;
    if (now.primal_infeasibility > 1e-6) continue;
    if (now.max_error < kNearGamma * gamma || now.gap < kSlackGap * now.objective) break;
  }
}

}  // namespace

std::vector<double> slack_fit(Program& program, double gamma, SlackEffort effort, Search& search) {
  const DepthRange range = program.depth_range();
  InteriorPoint iteration(program.system(search.deadline()), program.norm(),
                          Objective::total_excess, search.deadline());
  std::vector<double> x(program.variables());
  std::vector<double> weights;
  Evaluation at = program.evaluate(x);
  const bool is_rough = effort == SlackEffort::rough;
  for (int round = 0; round < (is_rough ? 1 : kReweightedRounds); ++round) {
    Start start = start_depths(program, at);
    start.margin = round == 0 ? kColdMargin * gamma : gamma;
    iteration.start({gamma, range.min, range.max, weights}, x, start);
    descend_on_slacks(iteration, gamma, is_rough, search);
    search.record(gamma, iteration.iterate().objective);
    const auto is_finite = [](double value) { return std::isfinite(value); };
    if (search.interrupted() || !std::ranges::all_of(iteration.x(), is_finite)) {
      return round == 0 ? std::vector<double>() : x;
    }
    x = iteration.x();
    at = program.evaluate(x);
    if (at.max_error <= kNearGamma * gamma) break;
    weights.resize(program.ratios());
    for (std::size_t k = 0; k < weights.size(); ++k) {
      const double error = std::clamp(at.errors[k], gamma, kSlackWeightRange * gamma);
      weights[k] = gamma / (error * std::max(at.depths[k], range.min));
    }
  }
  return x;
}

}  // namespace linf
