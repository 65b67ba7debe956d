// The paper's problem (P) for any sparse rows.
#include <algorithm>

#include "fractional/general_rows.h"
#include "fractional/refutation.h"
#include "linf/fractional_program.h"

namespace linf {
namespace {

FractionalResult solve_within_limits(const FractionalProgram& program, const Options& options) {
  fractional::SparseProgram rows(fractional::homogeneous_rows(program, options));
  fractional::Solution solution = fractional::solve_or_refute(rows, options);
  if (solution.x.empty() && solution.status == Status::stalled) {
    // Rows that contradict each other come arbitrarily near to agreeing as t falls, but not in x.
    const fractional::SparseProgram plain(fractional::plain_rows(program, options.norm));
    if (const auto proof = fractional::refute(plain)) set_infeasible(*proof, solution);
  }
  FractionalResult result{solution, {}};
  if (solution.status == Status::infeasible) {
    result.message = fractional::describe_refutation(program, solution.proof);
  }
  if (solution.x.empty()) return result;
  result.x = Eigen::VectorXd::Map(solution.x.data(), program.denominator.matrix.cols()) /
             solution.x.back();
  return result;
}

/// How near x is to the limits that make the feasible set compact: 1 at the nearest of them.
double reach(const FractionalProgram& program, const Options& options, const Eigen::VectorXd& x) {
  if (x.size() == 0) return 0;
  Eigen::VectorXd denominators = program.denominator.matrix * x;
  if (program.denominator.offset.size() != 0) denominators += program.denominator.offset;
  return std::max({x.lpNorm<Eigen::Infinity>() / program.variable_bound,
                   denominators.maxCoeff() / denominators.minCoeff() / options.max_depth_ratio,
                   program.min_denominator / denominators.minCoeff()});
}

/// The optimum is taken as not attained if a very exact solution lies at a limit, and tighter
/// limits provably give a larger error. A solution that is merely free to wander passes the second.
void check_attainment(FractionalProgram program, Options options, FractionalResult& result) {
  constexpr double kWellInside = 1e-5;
  constexpr double kAtLimit = 0.9;
  constexpr double kTighter = 10;
  if (reach(program, options, result.x) < kWellInside) return;
  options.algorithm = Algorithm::automatic;
  options.search = {};
  options.polish = false;
  options.tolerance = std::min(options.tolerance, 1e-9 * (1 + result.max_error));
  const auto solve_again = [&] {
    Options remaining = options;
    if (options.time_limit)
      remaining.time_limit = std::max(*options.time_limit - result.seconds, 1e-9);
    FractionalResult again = solve_within_limits(program, remaining);
    result.seconds += again.seconds;
    return again;
  };
  const FractionalResult exact = solve_again();
  if (reach(program, options, exact.x) < kAtLimit) return;
  program.variable_bound /= kTighter;
  program.min_denominator *= kTighter;
  options.max_depth_ratio = 1 + (options.max_depth_ratio - 1) / kTighter;
  const FractionalResult inside = solve_again();
  if (inside.x.size() == 0 || !(inside.lower_bound > exact.max_error)) return;

  result.status = Status::not_attained;
  result.message =
      "The error keeps falling until x reaches variable_bound, or a denominator the end of its "
      "range.";
  result.lower_bound = std::max(result.lower_bound, exact.lower_bound);
  if (exact.max_error < result.max_error) {
    result.x = exact.x;
    result.max_error = exact.max_error;
  }
}

}  // namespace

FractionalResult solve_fractional(const FractionalProgram& program, const Options& options) {
  options.validate();
  program.validate();
  FractionalResult result = solve_within_limits(program, options);
  if (result.status == Status::optimal && result.removed.empty()) {
    check_attainment(program, options, result);
  }
  result.lower_bound = std::min(result.lower_bound, result.max_error);
  return result;
}

}  // namespace linf
