// The paper's problem (P) for any rows.
#include <utility>

#include "base/parallel.h"
#include "linf/fractional_program.h"
#include "problems/general/program_solver.h"
#include "problems/outcome.h"

namespace linf {

detail::PlainFractionalResult detail::plain_fractional(const FractionalProgram& program,
                                                       const Options& options) {
  RunningSolve run(options);
  refuse_conflicts(options, "a general program");
  program.validate();
  ProgramSolution solution;
  with_threads(options.threads, [&] {
    solution = solve_program(program, options, run.deadline(), Attainment::checked);
  });
  if (options.max_depth_ratio != Options().max_depth_ratio) {
    solution.warnings.emplace_back(
        "max_depth_ratio is a limit on cameras, and was not used. A program limits its "
        "denominators "
        "by min_denominator and max_denominator.");
  }
  run.settle(solution);
  return {solution, std::move(solution.x), solution.reach};
}

}  // namespace linf
