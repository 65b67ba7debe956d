// The paper's problem (P) for any sparse rows.
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "base/indices.h"
#include "base/parallel.h"
#include "fractional/general/general_rows.h"
#include "fractional/general/refutation.h"
#include "fractional/general/sparse_program.h"
#include "linf/fractional_program.h"
#include "problems/outcome.h"
#include "problems/solve.h"

namespace linf {
namespace {

/// The rows at x, as if summed in twice the precision: their terms may be far larger than they are.
std::vector<double> rows_at(const SparseMatrix& matrix, const Eigen::VectorXd& offset,
                            const std::vector<double>& x) {
  std::vector<double> values;
  for (Eigen::Index row = 0; row < matrix.rows(); ++row) {
    double sum = offset.size() == 0 ? 0 : offset[row];
    double lost = 0;
    for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
      const double term = entry.value() * x[entry.index()];
      const double before = std::exchange(sum, sum + term);
      const double taken = sum - before;
      lost += (before - (sum - taken)) + (term - taken) +
              std::fma(entry.value(), x[entry.index()], -term);
    }
    values.push_back(sum + lost);
  }
  return values;
}

/// What a solution's own x gives, over the ratios that it keeps.
struct Measured {
  Measured(const FractionalProgram& program, Norm norm, const Solution& solution) {
    const auto at = [&](const AffineRows& rows) {
      return rows_at(rows.matrix, rows.offset, solution.x);
    };
    const std::vector<double> u = at(program.numerator_u);
    const std::vector<double> v = at(program.numerator_v);
    const std::vector<double> g = at(program.denominator);
    for (const int k : complement(solution.removed, g.size())) {
      max_error = std::max(max_error, ratio_error(norm, u[k], v.empty() ? 0 : v[k], g[k]));
      min_denominator = std::min(min_denominator, g[k]);
      max_denominator = std::max(max_denominator, g[k]);
    }
    for (const double value : solution.x) max_variable = std::max(max_variable, std::abs(value));
  }

  double max_error = 0;
  double min_denominator = kInfinity;
  double max_denominator = 0;
  double max_variable = 0;
};

/// x meets its limits only to rounding error, and so may beat every point that meets them exactly.
/// This is what the same duals prove once the limits are widened to take x in.
double bound_with_room_for_x(FractionalProgram program, Options options, const Solution& solution,
                             Deadline& deadline) {
  const Measured at_x(program, options.norm, solution);
  const std::vector<double> sides = rows_at(program.constraint_matrix, {}, solution.x);
  if (program.constraint_bound.size() == 0) program.constraint_bound.setZero(std::ssize(sides));
  for (int i = 0; const double side : sides) {
    double& limit = program.constraint_bound[i++];
    limit = std::max(limit, std::nextafter(side, kInfinity));
  }
  program.variable_bound = std::max(program.variable_bound, at_x.max_variable);
  program.min_denominator = std::min(program.min_denominator, at_x.min_denominator);
  options.max_depth_ratio =
      std::max(options.max_depth_ratio, at_x.max_denominator / at_x.min_denominator);
  return SparseProgram(homogeneous_rows(program, options), deadline)
      .prove(solution.proof)
      .lower_bound;
}

/// Its x is in the user's variables.
Solution solve_within_limits(const FractionalProgram& program, const Options& options,
                             RunningSolve& run) {
  SparseProgram rows(homogeneous_rows(program, options), run.deadline());
  Solution solution = solve(rows, options, run.deadline(), run.observer());
  refute_if_unsolved(rows.rows(), run.deadline(), solution);
  if (solution.x.empty() && solution.status == Status::stalled) {
    // Rows that contradict each other come arbitrarily near to agreeing as t falls, but not in x.
    refute_if_unsolved(plain_rows(program, options.norm), run.deadline(), solution);
  }
  if (solution.status == Status::infeasible) {
    solution.message = describe_refutation(program, solution.proof);
  }
  if (solution.x.empty()) return solution;
  const double scale = solution.x.back();
  solution.x.pop_back();
  for (double& value : solution.x) value /= scale;
  solution.max_error = Measured(program, options.norm, solution).max_error;
  if (solution.lower_bound > solution.max_error) {
    solution.lower_bound = bound_with_room_for_x(program, options, solution, run.deadline());
  }
  return solution;
}

/// How near x is to the limits that make the feasible set compact: 1 at the nearest of them.
double nearness_to_limits(const FractionalProgram& program, const Options& options,
                          const Solution& solution) {
  if (solution.x.empty()) return 0;
  const Measured at_x(program, options.norm, solution);
  return std::max({at_x.max_variable / program.variable_bound,
                   at_x.max_denominator / at_x.min_denominator / options.max_depth_ratio,
                   program.min_denominator / at_x.min_denominator});
}

/// The optimum is taken as not attained if a very exact solution lies at a limit, and tighter
/// limits provably give a larger error. A solution that is merely free to wander passes the second.
void check_attainment(FractionalProgram program, Options options, RunningSolve& run,
                      Solution& result) {
  constexpr double kWellInside = 1e-5;  // A run-off is far nearer, even at a loose tolerance.
  constexpr double kAtLimit = 0.9;      // An interior-point method stops a little short of a limit.
  constexpr double kTighter = 10;       // Enough to cost an error that kFinest can show.
  constexpr double kFinest = 1e-9;      // The relative tolerance that still closes in doubles.
  if (nearness_to_limits(program, options, result) < kWellInside) return;
  options.algorithm = Algorithm::automatic;
  options.search = {};
  options.polish = false;
  options.tolerance = std::min(options.tolerance, kFinest * (1 + result.max_error));
  const Solution exact = solve_within_limits(program, options, run);
  if (nearness_to_limits(program, options, exact) < kAtLimit) return;
  program.variable_bound /= kTighter;
  program.min_denominator *= kTighter;
  options.max_depth_ratio = 1 + (options.max_depth_ratio - 1) / kTighter;
  const Solution inside = solve_within_limits(program, options, run);
  if (inside.x.empty() || !(inside.lower_bound > exact.max_error)) return;

  result.status = Status::not_attained;
  result.message =
      "The error keeps falling until x reaches variable_bound, or a denominator the end of its "
      "range.";
  if (exact.max_error - exact.lower_bound < result.max_error - result.lower_bound) {
    result.x = exact.x;
    result.max_error = exact.max_error;
    result.lower_bound = exact.lower_bound;
  }
}

}  // namespace

detail::PlainFractionalResult detail::plain_fractional(const FractionalProgram& program,
                                                       const Options& options) {
  RunningSolve run(options);
  program.validate();
  Solution solution;
  with_threads(options.threads, [&] {
    solution = solve_within_limits(program, options, run);
    if (solution.status == Status::optimal && solution.removed.empty()) {
      check_attainment(program, options, run, solution);
    }
  });
  run.settle(solution);
  return {solution, solution.x};
}

}  // namespace linf
