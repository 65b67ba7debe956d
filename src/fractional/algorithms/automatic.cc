// The default algorithm. On a small working set, one interior-point loop minimises the largest
// ratio directly. At intervals, its point is extended to the whole program. Violators, the ratios
// outside the set whose errors are too large, then join the set, and the loop restarts from that
// point. If they are few they hardly move the support, so it reuses its duals too. When no violator
// is left, the bound is proved on the support alone.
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

namespace linf {
namespace {

/// A round takes 10 to 40 steps and one proof. Far past that, Gugat's algorithm is more likely to
/// finish.
constexpr int kMaxStepsPerRound = 150;
constexpr int kMaxFailedProofs = 4;
constexpr int kMaxRestarts = 2;
/// A working set is nearly complete once it has this many members for each violator, and the worst
/// of those is within this factor of the goal.
constexpr std::size_t kRatiosPerLateViolator = 50;
constexpr double kMildViolation = 3;

/// An extension costs about one step, and finds the wrong violators while the iterate is rough. So
/// the first waits until the spread is this fraction of the error. Each later one waits until the
/// spread has shrunk by the second factor. There are none within the third number of bracket widths
/// of the end.
constexpr double kFirstLook = 0.2;
constexpr double kNextLook = 0.03;
constexpr double kLastLook = 30;

/// Gamma starts at this multiple of the worst error, so that the start is strictly inside every
/// cone.
constexpr double kStartGamma = 1.08;
constexpr double kStartRoom = 0.04;
/// A start above the optimum costs a step or two; one far below it may stall.
constexpr double kColdGamma = 200;
/// From this size a working set is slow enough that a rough bound on the way costs nothing.
constexpr std::size_t kRatiosForEarlyBounds = 10000;
/// That bound may take one ratio in this many, up to a number whose factor is cheap even if dense.
constexpr std::size_t kRatiosPerEarlyRatio = 16;
constexpr std::size_t kMaxEarlyRatios = 2500;
/// From this size a proof on all of it costs as much as the descent.
constexpr std::size_t kRatiosForLowBounds = 50000;

enum class Outcome { finished, violators, stalled };

/// The spread of an iterate's three estimates of the optimum.
double spread(const Iterate& now) {
  const auto [low, high] = std::minmax({now.max_error, now.gamma, now.predicted_objective});
  return high - low;
}

/// How far above the last round's goal a restart from its duals begins. The worst violators then
/// start outside their cones, so that the others need not start far inside.
double warm_headroom(double goal, double worst_error) {
  return 0.02 * goal + std::clamp(0.3 * (worst_error - goal), 0.0, 0.2 * goal);
}

class Descent {
 public:
  explicit Descent(Search& search) : search_(search), set_(search.program().working_set()) {}

  /// Returns false if it stalled where another method might not.
  bool run() {
    for (int restarts = 0; restarts <= kMaxRestarts;) {
      const Outcome outcome = round();
      if (outcome == Outcome::finished) return true;
      if (outcome == Outcome::stalled && is_at_rounding_level()) return true;
      if (outcome == Outcome::stalled) ++restarts;
      set_->grow();
    }
    return false;
  }

 private:
  Outcome round() {
    Program& program = set_->program();
    InteriorPoint iteration(program.system(search_.deadline()), program.norm(),
                            Objective::largest_ratio, search_.deadline());
    const Iterate& now = iteration.iterate();
    start(iteration, program);
    const Outcome outcome = descend(iteration);
    const double rough_bound = 0.9 * std::min(now.predicted_objective, now.max_error);
    if (outcome == Outcome::violators && program.ratios() >= kRatiosForEarlyBounds &&
        search_.lower() < 0.7 * rough_bound) {
      prove(iteration, rough_bound,
            std::min(program.ratios() / kRatiosPerEarlyRatio, kMaxEarlyRatios));
    }
    last_duals_.clear();
    if (outcome == Outcome::violators && is_nearly_complete_) {
      last_duals_ = scaled_duals(iteration.duals(), program.evaluate(iteration.x()).depths);
    }
    search_.record(now.gamma, now.predicted_objective - now.gamma);
    return outcome;
  }

  void start(InteriorPoint& iteration, const Program& program) const {
    std::vector<double> near = set_->last_point();
    if (!std::ranges::all_of(near, [](double value) { return std::isfinite(value); })) {
      near = search_.x();
      if (!near.empty() && !set_->ratios().empty()) {
        near = search_.program().restrict_point(set_->ratios(), near);
      }
    }
    StartingPoint from(program, near, 0.5);
    double worst = 0;
    for (const double error : from.at_x.errors) {
      if (std::isfinite(error)) worst = std::max(worst, error);
    }
    double gamma = worst > 0 ? kStartGamma * worst : kColdGamma;
    from.start.margin = kStartRoom * gamma;
    if (!last_duals_.empty() && !set_->ratios().empty()) {
      const double headroom = warm_headroom(last_goal_, worst);
      gamma = last_goal_ + headroom;
      from.start.margin = 0.4 * headroom;
      from.start.duals = last_duals_;
    }
    DepthRange range = program.depth_range();
    // Depths that press on a limit may approach it from outside, so the limit is drawn in a little.
    if (program.is_homogeneous()) range.max = std::pow(range.max, 1 - 1e-9);
    iteration.start({gamma, range.min, range.max}, from.x, from.start);
  }

  Outcome descend(InteriorPoint& iteration) {
    const Iterate& now = iteration.iterate();
    // The spread at which to look at the whole program again, and the gap at which to try a proof.
    double next_spread = is_nearly_complete_ ? 0 : kInfinity;
    double next_gap = kInfinity;
    int failed_proofs = 0;
    for (int step = 0; step < kMaxStepsPerRound && failed_proofs < kMaxFailedProofs; ++step) {
      if (search_.interrupted() || !iteration.step()) break;
      search_.count_newton_step();
      if (!(now.min_depth > 0)) continue;
      const double width = next_width(now.max_error);
      const bool converged = spread(now) < 0.5 * width && now.gap < next_gap;
      const bool nearer = spread(now) < std::min(next_spread, kFirstLook * now.max_error);
      if (!converged && !nearer && now.max_error > search_.goal()) continue;
      next_spread = spread(now) < kLastLook * width ? 0 : kNextLook * spread(now);

      const bool has_violators = extend(iteration, std::max(now.max_error, search_.goal()));
      if (search_.closed()) return Outcome::finished;
      if (has_violators) return Outcome::violators;
      if (is_nearly_complete_) next_spread = 0;
      if (!converged) continue;
      // A lower target needs fewer ratios in its proof, but leaves less room for the polish.
      const double below = set_->program().ratios() >= kRatiosForLowBounds ? 0.9 : 0.5;
      const double gamma =
          std::max(now.max_error - 0.9 * width,
                   std::min(now.predicted_objective, now.max_error) - below * width);
      if (!prove(iteration, gamma, set_->program().ratios())) ++failed_proofs;
      if (search_.closed()) return Outcome::finished;
      next_gap = 0.1 * now.gap;
    }
    extend(iteration, std::min(now.max_error, now.gamma));
    return search_.running() ? Outcome::stalled : Outcome::finished;
  }

  /// The bracket to aim for next. A very fine tolerance is approached in stages, so that the
  /// bracket is narrow even if rounding error stops it short.
  [[nodiscard]] double next_width(double error) const {
    return std::max(search_.tolerance(), std::min(1e-5 * error, 0.03 * (error - search_.lower())));
  }

  /// Whether the bracket is narrow, and the tolerance so fine that a stall is to be expected.
  [[nodiscard]] bool is_at_rounding_level() const {
    const double upper = search_.upper();
    return std::isfinite(upper) && upper - search_.lower() <= 1e-5 * upper &&
           search_.tolerance() < 1e-7 * upper;
  }

  /// Offers the iterate's extension, and returns whether it has violators.
  bool extend(const InteriorPoint& iteration, double goal) {
    const WorkingSet::Extension whole = set_->extend(iteration.x(), goal);
    search_.offer(whole.x, whole.max_error);
    is_nearly_complete_ = whole.violators * kRatiosPerLateViolator < set_->program().ratios() &&
                          whole.max_error < kMildViolation * goal;
    last_goal_ = goal;
    return whole.violators > 0;
  }

  bool prove(const InteriorPoint& iteration, double gamma, std::size_t max_ratios) {
    const Program& program = set_->program();
    return prove_on_support(
        search_,
        {program, set_->ratios(), iteration.x(), program.evaluate(iteration.x()).depths,
         iteration.duals(), iteration.iterate().max_error, max_ratios},
        gamma);
  }

  Search& search_;
  std::unique_ptr<WorkingSet> set_;
  /// The last extension had only a few mild violators. Any others will show only at the end of the
  /// loop, so it is not worth extending sooner.
  bool is_nearly_complete_ = false;
  double last_goal_ = 0;
  /// The last round's duals, if the next is to start from them.
  std::vector<ScaledDual> last_duals_;
};

}  // namespace

bool descend_on_working_set(Search& search) { return Descent(search).run(); }

void automatic(Search& search) {
  if (descend_on_working_set(search)) return;
  search.count_safeguard_step();
  gugat(search);
}

}  // namespace linf
