// From the solver's summaries to the one a caller sees.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "base/stopwatch.h"
#include "linf/options.h"
#include "linf/summary.h"

namespace linf {

/// With a slightly tighter tolerance, to absorb the rounding of a solution into the user's frame.
[[nodiscard]] Options with_headroom(Options options);

/// Whether the user or the clock stopped the solve.
[[nodiscard]] bool interrupted(const Summary& summary);

/// One public call, which may solve several independent parts.
class RunningSolve {
 public:
  /// Validates the options and starts the clock.
  explicit RunningSolve(const Options& options);

  /// For the next part: what is left of the time limit, and nothing after a cancellation.
  [[nodiscard]] Options options() const;
  /// As options(), but the part's progress is told as that of the whole, which has no upper end
  /// until its last part has one.
  [[nodiscard]] Options reporting_options(bool is_last);

  [[nodiscard]] double seconds() const { return clock_.seconds(); }

  /// Counts in a part whose observation k is observations[k] of the whole. Returns whether its
  /// lower bound is the highest so far.
  bool add(const Summary& part, std::span<const int> observations);
  /// Tells the progress callback of the parts so far.
  void report_progress();
  /// The bracket on the worst part. It is optimal if every part is.
  [[nodiscard]] Summary total() const;

  /// The summary of a call that solves nothing.
  [[nodiscard]] Summary refusal(Status status, std::string message) const;

  /// Sets the time, and the largest of the kept errors as recomputed from the returned solution.
  void finish(Summary& summary, std::span<const double> errors) const;

 private:
  Options options_;
  Stopwatch clock_;
  Summary total_;
  int parts_ = 0;
  bool cancelled_ = false;
};

}  // namespace linf
