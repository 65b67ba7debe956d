// The paper's problem (P) for any sparse rows.
#include <algorithm>

#include "base/parallel.h"
#include "fractional/general/general_rows.h"
#include "fractional/general/refutation.h"
#include "linf/fractional_program.h"
#include "problems/outcome.h"
#include "problems/solve.h"

namespace linf {
namespace {

FractionalResult solve_within_limits(const FractionalProgram& program, const Options& options,
                                     RunningSolve& run) {
  SparseProgram rows(homogeneous_rows(program, options));
  Solution solution;
  with_threads(options.threads, [&] {
    solution = solve(rows, options, run.deadline(), run.observer());
    refute_if_unsolved(rows, run.deadline(), solution);
  });
  if (solution.x.empty() && solution.status == Status::stalled) {
    // Rows that contradict each other come arbitrarily near to agreeing as t falls, but not in x.
    const SparseProgram plain(plain_rows(program, options.norm));
    if (const auto proof = refute(plain, run.deadline())) set_infeasible(*proof, solution);
  }
  FractionalResult result{solution, {}};
  if (solution.status == Status::infeasible) {
    result.message = describe_refutation(program, solution.proof);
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
void check_attainment(FractionalProgram program, Options options, RunningSolve& run,
                      FractionalResult& result) {
  constexpr double kWellInside = 1e-5;
  constexpr double kAtLimit = 0.9;
  constexpr double kTighter = 10;
  if (reach(program, options, result.x) < kWellInside) return;
  options.algorithm = Algorithm::automatic;
  options.search = {};
  options.polish = false;
  options.tolerance = std::min(options.tolerance, 1e-9 * (1 + result.max_error));
  const FractionalResult exact = solve_within_limits(program, options, run);
  if (reach(program, options, exact.x) < kAtLimit) return;
  program.variable_bound /= kTighter;
  program.min_denominator *= kTighter;
  options.max_depth_ratio = 1 + (options.max_depth_ratio - 1) / kTighter;
  const FractionalResult inside = solve_within_limits(program, options, run);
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
  RunningSolve run(options);
  program.validate();
  FractionalResult result = solve_within_limits(program, options, run);
  if (result.status == Status::optimal && result.removed.empty()) {
    check_attainment(program, options, run, result);
  }
  run.settle(result);
  return result;
}

}  // namespace linf
