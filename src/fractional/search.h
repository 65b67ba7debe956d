#pragma once

#include <functional>
#include <string>
#include <vector>

#include "base/deadline.h"
#include "fractional/program.h"
#include "fractional/solution.h"

namespace linf {

/// Receives the bracket before each check of the deadline, for the progress callback.
using BracketObserver = std::function<void(double lower_bound, double max_error)>;

/// The bracket that an algorithm is closing. The upper end moves only by a feasible point and the
/// lower end only by a proof, so no algorithm and no failed subproblem can make it false.
class Search {
 public:
  Search(Program& program, const Options& options, Deadline& deadline,
         BracketObserver observer = {});
  /// A nested search: it stops with that one, and its Newton steps count there too.
  Search(Program& program, const Options& options, Search& outer);

  [[nodiscard]] Program& program() const { return program_; }
  [[nodiscard]] const Options& options() const { return options_; }
  [[nodiscard]] Deadline& deadline() const { return deadline_; }
  [[nodiscard]] double tolerance() const { return options_.tolerance; }

  [[nodiscard]] double lower() const { return best_.proof.lower_bound; }
  [[nodiscard]] double upper() const { return best_.max_error; }
  /// The point whose error is upper(); empty before the first.
  [[nodiscard]] const std::vector<double>& x() const { return best_.x; }
  [[nodiscard]] const Proof& proof() const { return best_.proof; }

  /// The largest error that would close the bracket, less a margin for the rounding of the output.
  [[nodiscard]] double goal() const { return lower() + 0.99 * tolerance(); }
  [[nodiscard]] bool closed() const { return upper() <= goal(); }

  /// Asks the deadline. Once true, always true.
  [[nodiscard]] bool interrupted();
  /// Whether the bracket is still open and the search has not been interrupted.
  [[nodiscard]] bool running() { return !closed() && !interrupted(); }
  /// Ends the search for a reason of the algorithm's own, which `message` may explain.
  void stop(Status reason, std::string message = {});

  /// Keeps the point if it is the best so far. `max_error` is Program::evaluate's.
  void offer(std::span<const double> x, double max_error);
  /// Replaces the best point by one that is as good within the tolerance.
  void replace(std::span<const double> x, double max_error);
  /// Keeps the duals if they prove more than any before. Returns what they prove.
  double offer(Proof duals);

  [[nodiscard]] int subproblems() const { return best_.subproblems; }
  void count_newton_step();
  void count_safeguard_step() { ++best_.safeguard_steps; }
  /// Counts a subproblem and adds it to the trace. It is `finished` if w is its value.
  void record(double gamma, double w, bool finished = false);

  [[nodiscard]] Solution finish() &&;

 private:
  Program& program_;
  const Options& options_;
  Deadline& deadline_;
  BracketObserver observer_;
  Search* outer_ = nullptr;
  double started_at_;
  Solution best_;
};

}  // namespace linf
