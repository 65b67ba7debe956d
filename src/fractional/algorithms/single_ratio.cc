// Dinkelbach's iteration for one ratio (1): minimise lambda . (f - gamma g), set gamma to the ratio
// at the minimiser, and repeat.
//
// An interior-point method leaves noise where lambda should be zero, and a depth that is free to
// grow a millionfold makes that noise count. But any lambda gives a value below the optimum, so the
// noise is set to zero. What remains is a small, well-scaled program over the support.
#include "fractional/algorithms/single_ratio.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "base/indices.h"
#include "linalg/bipartite_graph.h"

namespace linf {
namespace {

constexpr int kMaxRounds = 20;
constexpr int kMaxStepsPerRatio = 100;

/// The ratios above the widest gap in lambda_k g_k, among the gaps that could part signal from
/// noise.
std::vector<int> significant_ratios(const Answer& answer) {
  // As fractions of the largest weight: a gap must begin above the first, and end below the second.
  constexpr double kNoise = 1e-6;
  constexpr double kSignal = 1e-3;
  const auto weight = [&](int k) { return answer.duals.ratios[k].lambda * answer.at_x.depths[k]; };
  std::vector<int> ranked = first_indices(answer.duals.ratios.size());
  std::ranges::stable_sort(ranked, std::ranges::greater(), weight);
  const double largest = weight(ranked.front());
  std::size_t count = ranked.size();
  double widest = 1;
  for (std::size_t i = 1; i < ranked.size() && weight(ranked[i - 1]) > kNoise * largest; ++i) {
    const double gap = weight(ranked[i - 1]) / weight(ranked[i]);
    if (weight(ranked[i]) < kSignal * largest && gap > widest) {
      widest = gap;
      count = i;
    }
  }
  ranked.resize(count);
  return ranked;
}

double weighted_ratio(std::span<const double> lambda, const Evaluation& at_x) {
  double f = 0;
  double g = 0;
  for (std::size_t k = 0; k < lambda.size(); ++k) {
    f += lambda[k] * at_x.errors[k] * at_x.depths[k];
    g += lambda[k] * at_x.depths[k];
  }
  return f / g;
}

/// The ratio at the minimiser of lambda . (f - gamma g).
double descend(Search& search, Program& program, std::span<const double> lambda, double gamma,
               double accuracy) {
  InteriorPoint iteration(program.system(search.deadline()), program.norm(),
                          Objective::total_excess, search.deadline());
  const Iterate& now = iteration.iterate();
  const std::vector<double> origin(program.variables());
  Start start = start_depths(program, program.evaluate(origin));
  start.margin = 2 * std::max(gamma, 10.0);
  const auto [min_depth, max_depth] = program.depth_range();
  const double never_binds = -2 * (gamma + start.margin) * max_depth;
  iteration.start({gamma, min_depth, max_depth, lambda, never_binds}, origin, start);
  for (int step = 0; step < kMaxStepsPerRatio && !search.interrupted() && iteration.step();
       ++step) {
    search.count_newton_step();
    const bool feasible = std::max(now.primal_infeasibility, now.dual_infeasibility) < 1e-9;
    if (feasible && now.gap < std::max(1e-3 * std::abs(now.objective), accuracy * now.slope)) break;
    iteration.set_refinement(feasible);
  }
  return weighted_ratio(lambda, program.evaluate(iteration.x()));
}

}  // namespace

double least_single_ratio(Search& search, Program& program, std::span<const double> lambda,
                          std::span<const double> x) {
  const double accuracy = 0.02 * search.tolerance();
  double gamma = x.empty() ? descend(search, program, lambda, 0, accuracy)
                           : weighted_ratio(lambda, program.evaluate(x));
  for (int round = 0; round < kMaxRounds && std::isfinite(gamma); ++round) {
    const double next = descend(search, program, lambda, gamma, accuracy);
    if (!std::isfinite(next)) break;
    if (next > gamma - accuracy) return std::min(gamma, next);
    gamma = next;
  }
  return std::nan("");
}

double least_single_ratio(Search& search, const Answer& answer) {
  const std::vector<int> ratios = significant_ratios(answer);
  const std::unique_ptr<Program> support = search.program().restricted(ratios);
  std::vector<double> lambda;
  lambda.reserve(ratios.size());
  for (const int k : ratios) lambda.push_back(answer.duals.ratios[k].lambda);
  return least_single_ratio(search, *support, lambda,
                            search.program().restrict_point(ratios, answer.x));
}

}  // namespace linf
