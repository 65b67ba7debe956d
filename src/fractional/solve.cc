#include "fractional/solve.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/indices.h"
#include "base/parallel.h"
#include "fractional/algorithms/algorithms.h"
#include "fractional/outliers.h"
#include "fractional/polish.h"
#include "fractional/search.h"

namespace linf::fractional {
namespace {

double polish_limit(const Search& search) {
  const std::optional<double> threshold = search.options().outliers;
  if (!threshold) return search.goal();
  return std::clamp(*threshold - 0.01 * search.tolerance(), search.upper(), search.goal());
}

/// The options for what follows some work, whose counts the progress reports carry on from.
Options after(const Summary& effort, const Options& options) {
  Options rest = options;
  if (rest.time_limit) rest.time_limit = std::max(0.0, *rest.time_limit - effort.seconds);
  if (!options.progress) return rest;
  rest.progress = [&](Progress now) {
    now.seconds += effort.seconds;
    now.subproblems += effort.subproblems;
    now.newton_steps += effort.newton_steps;
    return effort.status != Status::cancelled && options.progress(now);
  };
  return rest;
}

Solution solve_inliers(Program& program, const Options& options) {
  const Selection selection = select_inliers(program, options);
  const std::vector<int>& kept = selection.kept;
  const Summary& effort = selection.effort;
  Solution solution{effort};
  if (kept.empty() && program.ratios() > 0) {
    solution.status = Status::degenerate;
    solution.message = describe_nothing_kept(*options.outliers);
    solution.removed = complement(kept, program.ratios());
    return solution;
  }
  solution =
      solve_from(*program.restricted(kept), after(effort, options),
                 selection.x.empty() ? selection.x : program.restrict_point(kept, selection.x));
  if (!solution.x.empty()) solution.x = extend_point(program, kept, solution.x);
  for (int& ratio : solution.support) ratio = kept[ratio];
  for (Force& force : solution.proof.forces) force.observation = kept[force.observation];
  solution.removed = complement(kept, program.ratios());
  solution.subproblems += effort.subproblems;
  solution.newton_steps += effort.newton_steps;
  solution.seconds += effort.seconds;
  return solution;
}

}  // namespace

Solution solve_from(Program& program, const Options& options, std::span<const double> start) {
  Search search(program, options);
  if (!start.empty()) search.offer(start, program.evaluate(start).max_error);
  if (!search.closed()) run(options.algorithm, search);
  const Stopwatch clock;
  const bool polishes = options.polish && search.closed();
  if (polishes) polish(search, polish_limit(search));
  const double polish_seconds = polishes ? clock.seconds() : 0;
  Solution solution = std::move(search).finish();
  solution.polish_seconds = polish_seconds;
  return solution;
}

Solution solve(Program& program, const Options& options) {
  options.validate();
  Solution solution;
  with_threads(options.threads, [&] {
    solution =
        options.outliers ? solve_inliers(program, options) : solve_from(program, options, {});
  });
  return solution;
}

std::string describe_nothing_kept(double threshold) {
  return fmt::format("No observations were found that fit together within {}.", threshold);
}

std::string describe(Status status, double tolerance) {
  switch (status) {
    case Status::optimal:
      return fmt::format("The largest error is proved to be within {} of the optimum.", tolerance);
    case Status::time_limit:
      return "The time limit ran out; this is the best solution so far.";
    case Status::cancelled:
      return "Cancelled; this is the best solution so far.";
    case Status::stopping_rule:
      return "The stopping rule on w was met before the bracket closed.";
    case Status::stalled:
      return fmt::format("Rounding error kept the bracket from closing to {}.", tolerance);
    default:
      return {};
  }
}

}  // namespace linf::fractional
