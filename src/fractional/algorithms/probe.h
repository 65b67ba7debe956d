#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "base/norms.h"
#include "fractional/search.h"
#include "fractional/subproblem.h"

namespace linf {

/// The paper's initial guess at an upper bound on the optimum.
inline constexpr double kDefaultGuess = 100;

/// One subproblem, and the gamma at which it was really solved.
struct Step : Answer {
  double gamma = 0;
  /// Whether that gamma is the probe's choice and not the algorithm's.
  bool is_safeguard = false;

  /// Equation (7).
  [[nodiscard]] double newton_root() const { return gamma + w / slope; }
  [[nodiscard]] bool lies_below_root() const { return w > 0 && at_x.max_error > gamma; }
};

/// Solves one subproblem and offers its point. `epsilon` is what a stopping rule will hold w to.
[[nodiscard]] Step take_step(Search& search, Subproblem& subproblem, Query query,
                             std::optional<double> epsilon);

/// Raises the search's lower end to the gamma of a step that lies below the root, if it can.
void prove_step(Search& search, const Step& step);

/// All that the named algorithms share, so that each is its update rule and nothing else: where to
/// start, the bracket, the safeguards and when to stop.
class Probe {
 public:
  /// `observer` sees every subproblem, solved or not, once the search has taken it in.
  explicit Probe(Search& search, std::function<void(const Step&)> observer = {});

  /// Solves Q_gamma, offers its point, and proves the bound if w is positive. A safeguard may
  /// replace the gamma. Failed subproblems are not returned. Returns nothing once the search is
  /// over.
  [[nodiscard]] std::optional<Step> operator()(Query query);

  [[nodiscard]] Search& search() const { return search_; }

  /// The first gamma. A search that already has a point starts by trying to prove it optimal.
  [[nodiscard]] double start() const;
  /// The search's upper end, or the guess at one while that is lower.
  [[nodiscard]] double upper() const;
  [[nodiscard]] double middle() const { return 0.5 * (search_.lower() + upper()); }
  /// How far from one end of the bracket a gamma on the other side of the root closes it.
  [[nodiscard]] double reach() const { return 0.9 * search_.tolerance(); }

 private:
  [[nodiscard]] double closing(double gamma) const;
  [[nodiscard]] bool is_worth_trying(double gamma) const;
  [[nodiscard]] double split() const;
  [[nodiscard]] Step solve(Query query);
  [[nodiscard]] bool is_stuck_near_root() const;
  void rescue();
  void watch_pace(const Step& step);
  [[nodiscard]] bool meets_stopping_rule(const Query& query, const Step& step) const;

  Search& search_;
  std::function<void(const Step&)> observer_;
  Subproblem subproblem_;
  double guess_;
  bool guess_was_raised_ = false;
  std::vector<double> tried_;
  /// Where the last subproblem put the root; NaN if it failed.
  double root_ = 0;
  /// Subproblems since the bracket last moved.
  int idle_ = 0;
  /// The rescue step runs at most once, and never where an observer must see every step.
  bool may_rescue_;

  /// The rule has `patience_` subproblems to halve either of these two.
  double width_ = kInfinity;
  double distance_to_root_ = kInfinity;
  int patience_;
  int waited_ = 0;
};

}  // namespace linf
