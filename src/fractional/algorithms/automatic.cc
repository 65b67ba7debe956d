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
constexpr int kMaxFailedProofs = 3;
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
    search_.record(now.gamma, now.predicted_objective - now.gamma);
    return outcome;
  }

  void start(conic::InteriorPoint& iteration, const Program& program) const {
    std::vector<double> x = whole_x_;
    if (x.empty()) {
      x.resize(program.variables());
    } else if (!set_->ratios().empty()) {
      x = search_.program().restrict_point(set_->ratios(), x);
    }
    const Evaluation at = program.evaluate(x);
    double worst = 0;
    for (const double error : at.errors)
      worst = std::isfinite(error) ? std::max(worst, error) : worst;
    conic::Start start = start_depths(program, at);
    const double gamma = worst > 0 ? 1.2 * worst : 200;
    start.margin = 0.1 * gamma;
    const DepthRange range = program.depth_range();
    iteration.start({gamma, range.min, range.max}, x, start);
  }

  Outcome descend(conic::InteriorPoint& iteration) {
    const conic::Iterate& now = iteration.iterate();
    const double tolerance = search_.tolerance();
    double checkpoint = kInfinity;
    int failed_proofs = 0;
    for (int step = 0; step < kMaxStepsPerRound && failed_proofs < kMaxFailedProofs; ++step) {
      if (search_.interrupted() || !iteration.step()) break;
      search_.count_newton_step();
      if (!(now.min_depth > 0)) continue;
      const double doubt = std::max(now.max_error, now.gamma) -
                           std::min(now.predicted_objective, now.gamma) +
                           std::max(0.0, now.predicted_objective - now.gamma);
      const bool would_close = now.max_error <= search_.goal();
      const bool converged = doubt < 0.5 * tolerance;
      if (!would_close && !converged && !(doubt < std::min(checkpoint, 0.2 * now.max_error)))
        continue;
      checkpoint = 0.03 * doubt;

      const double goal = would_close ? search_.goal()
                          : converged ? now.max_error
                                      : std::max(now.predicted_objective, search_.lower());
      const std::size_t offenders = extend(iteration, goal);
      if (search_.closed()) return Outcome::finished;
      if (offenders > 0) return Outcome::offenders;
      if (converged && !prove(iteration)) ++failed_proofs;
      if (search_.closed()) return Outcome::finished;
    }
    extend(iteration, std::min(now.max_error, now.gamma));
    return search_.running() ? Outcome::stalled : Outcome::finished;
  }

  /// Offers the iterate's extension, and returns how many offenders it has.
  std::size_t extend(const conic::InteriorPoint& iteration, double goal) {
    WorkingSet::Extension whole = set_->extend(iteration.x(), goal);
    if (whole.max_error < search_.upper()) search_.offer(whole.x, whole.max_error);
    const bool finite =
        std::ranges::all_of(whole.x, [](double value) { return std::isfinite(value); });
    whole_x_ = finite ? std::move(whole.x) : search_.x();
    return whole.offenders;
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
};

}  // namespace

void automatic(Search& search) {
  if (Descent(search).run()) return;
  search.count_safeguard_step();
  gugat(search);
}

}  // namespace linf::fractional
