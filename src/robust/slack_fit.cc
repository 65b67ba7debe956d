// The convex stand-in for counting outliers (Dalalyan and Keriven; Olsson, Eriksson and Hartley):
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

constexpr int kMaxSteps = 80;

/// Iterates until the errors can be told apart, which needs no accurate optimum.
void descend(InteriorPoint& iteration, double threshold, Search& search) {
  const Iterate& now = iteration.iterate();
  for (int step = 0; step < kMaxSteps && !search.interrupted() && iteration.step(); ++step) {
    search.count_newton_step();
    if (now.primal_infeasibility > 1e-6) continue;
    if (now.max_error < threshold || now.gap < 0.02 * now.objective) break;
  }
}

}  // namespace

std::vector<double> slack_fit(Program& program, double threshold, int rounds, Search& search) {
  // Ratios without slack end up at gamma, which must count as fitting.
  const double gamma = 0.8 * threshold;
  const DepthRange range = program.depth_range();
  InteriorPoint iteration(program.system(search.deadline()), program.norm(),
                          Objective::total_excess, search.deadline());
  std::vector<double> x(program.variables());
  std::vector<double> weights;
  Evaluation at = program.evaluate(x);
  for (int round = 0; round < rounds && !search.interrupted(); ++round) {
    Start start = start_depths(program, at);
    start.margin = round == 0 ? 50 * gamma : gamma;
    iteration.start({gamma, range.min, range.max, weights}, x, start);
    descend(iteration, threshold, search);
    search.record(gamma, iteration.iterate().objective);
    if (!std::ranges::all_of(iteration.x(), [](double value) { return std::isfinite(value); })) {
      return round == 0 ? std::vector<double>() : x;
    }
    x = iteration.x();
    at = program.evaluate(x);
    if (at.max_error <= threshold) break;
    weights.resize(program.ratios());
    for (std::size_t k = 0; k < weights.size(); ++k) {
      const double error = std::clamp(at.errors[k], gamma, 1e4 * gamma);
      weights[k] = gamma / (error * std::max(at.depths[k], range.min));
    }
  }
  return x;
}

}  // namespace linf
