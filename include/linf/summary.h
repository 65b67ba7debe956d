#pragma once

#include <limits>
#include <string>
#include <string_view>
#include <vector>

#include "linf/options.h"

namespace linf {

/// Why a solve ended. Whatever the status, the optimum lies in [lower_bound, max_error].
enum class Status {
  not_solved,
  optimal,        ///< max_error - lower_bound is within the tolerance.
  time_limit,     ///< Options::time_limit ran out.
  cancelled,      ///< The progress callback returned false.
  stalled,        ///< Floating point cannot close the bracket any further.
  stopping_rule,  ///< SearchOptions::w_tolerance was met with the bracket still open.
  infeasible,     ///< The constraints leave no feasible point.
  not_attained,   ///< The error keeps falling as the solution runs off to infinity.
  degenerate,     ///< The data do not determine a solution; the message says why.
  failed,         ///< A defect in linf: the bound lies above the error. Both are reported as found.
  converged,      ///< A reconstruction or an adjustment ran to its end. Neither is proved optimal.
};

[[nodiscard]] std::string_view to_string(Status status);

/// The state after one convex subproblem. Counts and times are cumulative.
struct TraceEntry {
  double gamma = 0;
  double w = 0;  ///< The value of Q_gamma.
  double lower_bound = 0;
  double max_error = 0;
  int newton_steps = 0;
  double seconds = 0;
  /// False if the subproblem was left before its optimum. `w` is then only an upper estimate.
  bool finished = true;
};

/// What every solve reports. Each problem's result adds its solution.
struct Summary {
  Status status = Status::not_solved;
  /// One sentence on why the solve ended.
  std::string message;
  /// The largest error of the returned solution, recomputed from it.
  double max_error = std::numeric_limits<double>::infinity();
  /// No feasible solution has a smaller largest error. Proved, with rounding accounted for.
  double lower_bound = 0;
  Norm norm = Norm::l2;
  Algorithm algorithm = Algorithm::automatic;

  /// The observations that limit the optimum, the most decisive first.
  std::vector<int> support;
  /// The observations left out under Options::outliers, ascending. The errors ignore them.
  std::vector<int> removed;
  /// Under Options::conflicts: disjoint sets of observations, each ascending, and each proved not
  /// to fit within the threshold under any solution.
  std::vector<std::vector<int>> conflicts;
  std::vector<std::string> warnings;

  int subproblems = 0;
  int newton_steps = 0;
  /// Subproblems whose gamma came from a safeguard and not from the algorithm's own rule.
  int safeguard_steps = 0;
  /// Wall time of the whole call, and the share of it spent polishing.
  double seconds = 0;
  double polish_seconds = 0;
  std::vector<TraceEntry> trace;

  /// At least this many observations are wrong, since each conflict holds one.
  [[nodiscard]] int least_outliers() const { return static_cast<int>(conflicts.size()); }
};

}  // namespace linf
