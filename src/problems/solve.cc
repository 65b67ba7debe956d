#include "problems/solve.h"

#include <algorithm>
#include <utility>

#include "base/indices.h"
#include "fractional/algorithms/algorithms.h"
#include "fractional/search.h"
#include "problems/network/network_inliers.h"
#include "problems/outcome.h"
#include "refine/polish.h"

namespace linf {
namespace {

double polish_limit(const Search& search) {
  const std::optional<double> threshold = search.options().outliers;
  if (!threshold) return search.goal();
  return std::clamp(*threshold - 0.01 * search.tolerance(), search.upper(), search.goal());
}

}  // namespace

Solution solve_inliers(Program& program, const Selection& selection, const Options& options,
                       Deadline& deadline, const BracketObserver& observer) {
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
      solve_from(selection.x.empty() ? selection.x : program.restrict_point(kept, selection.x),
                 *program.restricted(kept), options, deadline, observer);
  if (!solution.x.empty()) solution.x = extend_point(program, kept, solution.x);
  for (int& ratio : solution.support) ratio = kept[ratio];
  renumber_forces(kept, solution.proof.forces);
  solution.removed = complement(kept, program.ratios());
  solution.warnings = effort.warnings;
  add_effort(effort, solution);
  return solution;
}

Solution solve_from(std::span<const double> start, Program& program, const Options& options,
                    Deadline& deadline, const BracketObserver& observer) {
  Search search(program, options, deadline, observer);
  if (!start.empty()) search.offer(start, program.evaluate(start).max_error);
  if (!search.closed()) run_algorithm(options.algorithm, search);
  const double unpolished_at = deadline.seconds();
  const bool polishes = options.polish && search.closed() && !search.x().empty();
  if (polishes) polish(search, polish_limit(search));
  const double polish_seconds = polishes ? deadline.seconds() - unpolished_at : 0;
  Solution solution = std::move(search).finish();
  solution.polish_seconds = polish_seconds;
  return solution;
}

Solution solve(Program& program, const Options& options, Deadline& deadline,
               const BracketObserver& observer, std::vector<DualSolution>* conflicts) {
  if (!options.outliers) return solve_from({}, program, options, deadline, observer);
  Selection selection = select_inliers(program, options, deadline);
  if (conflicts != nullptr) *conflicts = std::move(selection.conflicts);
  return solve_inliers(program, selection, options, deadline, observer);
}

}  // namespace linf
