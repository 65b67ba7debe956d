// The default algorithm. On a small working set, one interior-point loop minimises the largest
// ratio directly. Whenever it has nearly converged, its point is extended to the whole program;
// offenders join the set, and the loop restarts from there. When none is left, the bound is proved
// on the support alone.
//
// That loop has no proof of convergence. If it stalls, Gugat's algorithm takes over the bracket.
#include <algorithm>
#include <cmath>

#include "base/norms.h"
#include "conic/interior_point.h"
#include "fractional/algorithms/algorithms.h"
#include "fractional/subproblem.h"
#include "fractional/support_proof.h"
#include "fractional/working_set.h"

namespace linf::fractional {
namespace {

constexpr int kMaxStepsPerRound = 150;
constexpr int kMaxFailedProofs = 4;
constexpr int kMaxRestarts = 2;

enum class Outcome { finished, offenders, stalled };

class Descent {
 public:
  explicit Descent(Search& search) : search_(search), set_(search.program().working_set()) {}

  /// Returns false if it stalled.
  bool run() {
    for (int restarts = 0; restarts <= kMaxRestarts;) {
      const Outcome outcome = round();
      if (outcome == Outcome::finished) return true;
      if (outcome == Outcome::stalled) ++restarts;
      set_->grow();
    }
    return false;
  }

 private:
  Outcome round() {
    Program& program = set_->program();
    conic::InteriorPoint iteration(program.system(), program.norm(),
                                   conic::Objective::largest_ratio);
    const conic::Iterate& now = iteration.iterate();
    start(iteration, program);
    const Outcome outcome = descend(iteration);
    last_error_ = now.max_error;
    search_.record(now.gamma, now.predicted_objective - now.gamma);
    return outcome;
  }

  void start(conic::InteriorPoint& iteration, const Program& program) const {
    const bool is_whole = whole_x_.empty() || set_->ratios().empty();
    StartingPoint from(
        program, is_whole ? whole_x_ : search_.program().restrict_point(set_->ratios(), whole_x_),
        0.5);
    double worst = 0;
    for (const double error : from.at_x.errors) {
      if (std::isfinite(error)) worst = std::max(worst, error);
    }
    // A start above the optimum costs a step or two; one below it may stall.
    const double gamma =
        worst > 0 ? 1.2 * (last_error_ + 1 * std::max(0.0, worst - last_error_)) : 200;
    from.start.margin = 0.1 * gamma;
    const DepthRange range = program.depth_range();
    iteration.start({gamma, range.min, range.max}, from.x, from.start);
  }

  Outcome descend(conic::InteriorPoint& iteration) {
    const conic::Iterate& now = iteration.iterate();
    const double tolerance = search_.tolerance();
    double next_doubt = kInfinity;
    double next_gap = kInfinity;
    int failed_proofs = 0;
    for (int step = 0; step < kMaxStepsPerRound && failed_proofs < kMaxFailedProofs; ++step) {
      if (search_.interrupted() || !iteration.step()) break;
      search_.count_newton_step();
      if (!(now.min_depth > 0)) continue;
      const auto [low, high] = std::minmax({now.max_error, now.gamma, now.predicted_objective});
      const double doubt = high - low;
      const bool would_close = now.max_error <= search_.goal();
      const bool converged = doubt < 0.5 * tolerance && now.gap < next_gap;
      if (!would_close && !converged && !(doubt < std::min(next_doubt, 0.2 * now.max_error)))
        continue;
      next_doubt = doubt < 30 * tolerance ? 0 : 0.03 * doubt;

      // Aiming below the optimum also brings in the leaves that are about to offend.
      const double allowed = std::max(now.max_error, search_.goal());
      const double error = extend(iteration, 0.95 * std::max(low, search_.lower()));
      if (search_.closed()) return Outcome::finished;
      const bool many =
          static_cast<double>(offenders_) > 0.03 * static_cast<double>(set_->program().ratios());
      if (offenders_ > 0 && (error > allowed + 0.01 * tolerance || (many && !converged)))
        return Outcome::offenders;
      if (converged && !prove(iteration)) {
        ++failed_proofs;
        next_gap = 0.1 * now.gap;
      }
      if (search_.closed()) return Outcome::finished;
    }
    extend(iteration, std::min(now.max_error, now.gamma));
    return search_.running() ? Outcome::stalled : Outcome::finished;
  }

  /// Offers the iterate's extension, and returns its largest error.
  double extend(const conic::InteriorPoint& iteration, double goal) {
    WorkingSet::Extension whole = set_->extend(iteration.x(), goal);
    if (whole.max_error < search_.upper()) search_.offer(whole.x, whole.max_error);
    const bool finite =
        std::ranges::all_of(whole.x, [](double value) { return std::isfinite(value); });
    whole_x_ = finite ? std::move(whole.x) : search_.x();
    offenders_ = whole.offenders;
    return whole.max_error;
  }

  bool prove(const conic::InteriorPoint& iteration) {
    const conic::Iterate& now = iteration.iterate();
    const Program& program = set_->program();
    const double gamma =
        std::max(now.max_error - 0.9 * search_.tolerance(),
                 std::min(now.predicted_objective, now.max_error) - 0.5 * search_.tolerance());
    return prove_on_support(
        search_,
        {program, set_->ratios(), iteration.x(), program.evaluate(iteration.x()).depths,
         iteration.duals(), now.max_error},
        gamma);
  }

  Search& search_;
  std::unique_ptr<WorkingSet> set_;
  std::vector<double> whole_x_;  // The last extension, feasible or not.
  std::size_t offenders_ = 0;
  double last_error_ = 0;
};

}  // namespace

void automatic(Search& search) {
  if (Descent(search).run()) return;
  search.count_safeguard_step();
  gugat(search);
}

}  // namespace linf::fractional
