// Combines the summaries of a call's parts into the one that the caller sees.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/deadline.h"
#include "fractional/search.h"
#include "linf/options.h"
#include "linf/summary.h"

namespace linf {

/// With a slightly tighter tolerance, to absorb the rounding of a solution into the user's frame.
[[nodiscard]] Options with_headroom(Options options);

/// Whether the user or the clock stopped the solve.
[[nodiscard]] bool interrupted(const Summary& summary);

/// Whether a bound lies above a measured error, beyond the rounding of that error: a defect.
[[nodiscard]] bool is_crossed(double lower_bound, double max_error);
void report_crossed(double lower_bound, double max_error, Summary& summary);

/// Adds the counts of some work to those of a solve.
void add_effort(const Summary& work, Summary& total);

/// Appends the conflicts of a part whose observation k is observations[k] of the whole.
void append_conflicts(std::vector<DualSolution> of_part, std::span<const int> observations,
                      std::vector<DualSolution>& of_whole);
/// Keeps those of the certificate's conflicts whose `bounds`, which conflict_bounds gives, pass the
/// verifier's test. Sorts them by their first observations, and lists them in the summary.
void state_conflicts(std::span<const double> bounds, Certificate& certificate, Summary& summary);

/// One public call, which may solve several independent parts.
class RunningSolve {
 public:
  /// Validates the options and starts the clock.
  explicit RunningSolve(const Options& options);

  /// For a part that is solved beside others: it shares the deadline, and shows no bracket there.
  [[nodiscard]] RunningSolve side_part() { return {options_, deadline_}; }

  [[nodiscard]] const Options& options() const { return options_; }
  [[nodiscard]] Deadline& deadline() { return deadline_; }
  /// Shows the next part's bracket as that of the whole, which has no upper end until its last part
  /// has one.
  [[nodiscard]] BracketObserver observer(bool is_last = true);

  /// Adds a part whose observation k is observations[k] of the whole. Returns whether its lower
  /// bound is the highest so far.
  bool add(const Summary& part, std::span<const int> observations);
  /// The bracket on the worst part. It is optimal if every part is.
  [[nodiscard]] Summary total() const;

  /// The summary of a call that solves nothing.
  [[nodiscard]] Summary refusal(Status status, std::string message) const;

  /// Sets max_error from the kept errors, as recomputed from the returned solution, and updates the
  /// status.
  void finish(Summary& summary, std::span<const double> errors) const;
  /// Sets the time, and makes the status agree with the bracket.
  void update_status(Summary& summary) const;
  /// Makes the certificate. The proof's forces must be numbered as the summary's observations are.
  [[nodiscard]] Certificate certify(const Summary& summary, Problem problem, Proof proof) const;

 private:
  RunningSolve(const Options& options, Deadline& deadline)
      : options_(options), deadline_(deadline) {}

  const Options& options_;
  std::optional<Deadline> own_deadline_;
  Deadline& deadline_;
  Summary total_;
  int parts_ = 0;
};

}  // namespace linf
