// The paper's problem (P) for any rows.
#include <algorithm>
#include <cmath>
#include <utility>

#include "base/indices.h"
#include "base/parallel.h"
#include "linf/error.h"
#include "linf/fractional_program.h"
#include "problems/general/program_solver.h"
#include "problems/outcome.h"

namespace linf {
namespace {

/// The default algorithm weighs each ratio by its denominator, and is slow where one nears 0 on the
/// way. If it leaves the bracket open, Gugat's algorithm is run on the unscaled rows.
ProgramSolution solve_with_fallback(const FractionalProgram& program, Options options,
                                    Deadline& deadline) {
  const auto is_closed = [&](const Summary& summary) {
    return summary.max_error - summary.lower_bound <= options.tolerance;
  };
  ProgramSolution first = solve_program(program, options, deadline, Attainment::checked);
  if (options.algorithm != Algorithm::automatic || is_closed(first) || first.x.empty() ||
      interrupted(first) || program.denominator.matrix.nonZeros() == 0)
    return first;
  options.algorithm = Algorithm::gugat;
  ProgramSolution second = solve_program(program, options, deadline, Attainment::checked);
  if (is_closed(second)) std::swap(first, second);
  add_effort(second, first);
  ++first.safeguard_steps;
  first.algorithm = Algorithm::automatic;
  return first;
}

/// With no offsets, every multiple of a solution is one, and a lone min_denominator only sets its
/// scale. As a limit it would tie the solver's units to the smallest denominator, which may lie far
/// below the rest.
bool only_sets_the_scale(const FractionalProgram& program) {
  return program.min_denominator > 0 && std::isinf(program.max_denominator) &&
         program.denominator.matrix.rows() > 0 && program.denominator.offset.isZero(0) &&
         program.numerator_u.offset.isZero(0) && program.numerator_v.offset.isZero(0) &&
         program.constraint_bound.isZero(0);
}

/// Grows x by a power of two, which changes no error, until it meets min_denominator. Returns
/// whether it is then within variable_bound.
bool grow_to_limits(const FractionalProgram& program, Norm norm, ProgramSolution& solution) {
  const std::vector<int> kept = complement(solution.removed, program.denominator.matrix.rows());
  if (solution.x.empty() || kept.empty()) return true;
  const double least = std::ranges::min(RatiosAt({program, norm, kept}, solution.x).denominators);
  const double shortfall = program.min_denominator / least;
  if (!(shortfall > 0 && std::isfinite(shortfall))) return false;
  for (double& value : solution.x)
    value = std::ldexp(value, std::max(std::ilogb(shortfall) + 1, 0));
  return std::ranges::all_of(solution.x, [&](double value) {
    return std::isfinite(value) && std::abs(value) <= program.variable_bound;
  });
}

ProgramSolution solve_at_any_scale(const FractionalProgram& program, const Options& options,
                                   Deadline& deadline) {
  // The named algorithms solve the user's own Q_gamma, which depends on the scale.
  if (options.algorithm != Algorithm::automatic || !only_sets_the_scale(program))
    return solve_with_fallback(program, options, deadline);
  FractionalProgram unlimited = program;
  unlimited.min_denominator = 0;
  unlimited.variable_bound = kInfinity;
  ProgramSolution free = solve_with_fallback(unlimited, options, deadline);
  if (grow_to_limits(program, options.norm, free)) return free;
  ProgramSolution limited = solve_with_fallback(program, options, deadline);
  add_effort(free, limited);
  return limited;
}

}  // namespace

detail::PlainFractionalResult detail::plain_fractional(const FractionalProgram& program,
                                                       const Options& options) {
  RunningSolve run(options);
  if (options.conflicts)
    throw Error("conflicts are not available for a general program, which has no certificate");
  program.validate();
  ProgramSolution solution;
  with_threads(options.threads,
               [&] { solution = solve_at_any_scale(program, options, run.deadline()); });
  if (options.max_depth_ratio != Options().max_depth_ratio) {
    solution.warnings.emplace_back(
        "max_depth_ratio is a limit on cameras, and was not used. A program limits its "
        "denominators by min_denominator and max_denominator.");
  }
  run.update_status(solution);
  return {solution, std::move(solution.x), solution.reach};
}

}  // namespace linf
