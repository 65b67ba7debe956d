// The paper's algorithms, line for line. Each keeps the interval [l, u] of its pseudocode, and no
// proof or safeguard steers it. eps1 is SearchOptions::w_tolerance and eps2 the tolerance.
//
// The paper marks a numerical failure "f". So does a run here, with the status `stalled`, if a
// subproblem breaks down or the loop does not end. The search still takes in every point, and once
// the run is over it proves the highest gamma that was found to lie below the optimum.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "fractional/algorithms/algorithms.h"
#include "fractional/algorithms/interpolation.h"
#include "fractional/algorithms/probe.h"
#include "fractional/algorithms/single_ratio.h"
#include "linf/error.h"

namespace linf {
namespace {

/// The paper's pseudocode has no limit on iterations. The longest run in the paper's tables takes
/// 30.
constexpr int kMaxPrintedSubproblems = 200;

/// max_i f_i(x) / g_i(x).
double largest_ratio(const Step& step) { return std::ranges::max(step.at_x.errors); }

class PrintedRun {
 public:
  explicit PrintedRun(Search& search)
      : search_(search),
        given_(search.options().search),
        subproblem_(search.program(), search.deadline()),
        eps1_(given_.w_tolerance.value_or(search.tolerance())),
        eps2_(search.tolerance()),
        upper_(given_.upper.value_or(std::max(kDefaultGuess, 2 * given_.start.value_or(0)))),
        start_(given_.start.value_or(upper_ / 2)) {}

  /// Algorithm 1, and with Q_gamma in place of P_gamma, section 4.1.
  void bisection(bool sign_only) {
    double l = 0;
    double u = upper_;
    bool has_solution = false;
    while (const auto q = solve({.gamma = (l + u) / 2, .sign_only = sign_only}, eps1_)) {
      if (q->w <= 0) {
        u = largest_ratio(*q);
        has_solution = true;
      } else {
        l = q->gamma;
      }
      if (u - l > eps1_) continue;
      return has_solution ? succeed() : fail("the optimum is not in its initial interval");
    }
  }

  /// Section 4.2: Brent's zeroin, which is MATLAB's fzero, on the initial interval.
  void brent();

  /// Algorithm 2, and on Q'_gamma, section 5.1.
  void dinkelbach(bool is_scaled) {
    double gamma = start_;
    Step last;
    while (auto q = solve({.gamma = gamma, .weights = last.at_x.depths, .near = last.x}, eps2_)) {
      gamma = largest_ratio(*q);
      if (std::abs(q->w) <= eps2_) return succeed();
      if (is_scaled) last = std::move(*q);
    }
  }

  /// Algorithm 3, from equal weights.
  void dual_dinkelbach() {
    Program& program = search_.program();
    std::vector<double> lambda(program.ratios(), 1 / static_cast<double>(program.ratios()));
    std::vector<double> x;
    while (const auto q = solve({.gamma = least_single_ratio(search_, program, lambda, x),
                                 .relative_accuracy = 1e-6},
                                eps1_)) {
      if (std::abs(q->w) <= eps1_) return succeed();
      std::ranges::transform(q->duals.ratios, lambda.begin(), &RatioDual::lambda);
      x = q->x;
    }
  }

  /// Algorithm 4.
  void gugat() {
    const double sigma = given_.sigma.value_or(search_.program().depth_range().max);
    double l = 0;
    double u = upper_;
    double gamma = start_;
    while (const auto q = solve({.gamma = gamma}, eps1_)) {
      u = std::min(u, largest_ratio(*q));
      if (q->w >= 0) l = std::max(l, gamma + q->w / sigma);
      if (std::abs(q->w) <= eps1_ || u - l <= eps2_) return succeed();
      gamma = std::max(l, std::min(q->newton_root(), u));
    }
  }

  void conclude() && {
    if (below_root_ && !search_.interrupted()) prove_step(search_, *below_root_);
    if (!search_.interrupted()) search_.stop(status_, std::move(message_));
  }

 private:
  /// Nothing if the run is over. `epsilon` is what its stopping rule holds w to.
  std::optional<Step> solve(const Query& query, double epsilon) {
    if (search_.interrupted()) return {};
    if (!std::isfinite(query.gamma)) {
      fail("its rule gave no finite gamma");
    } else if (query.weights.empty() && query.gamma == last_gamma_) {
      fail("its rule keeps giving the same gamma");
    } else if (++subproblems_ > kMaxPrintedSubproblems) {
      fail(fmt::format("it had not stopped after {} subproblems", kMaxPrintedSubproblems));
    } else {
      Step step = take_step(search_, subproblem_, query, epsilon);
      const bool is_finished = step.is_finished(search_.tolerance());
      search_.record(step.gamma, step.w, is_finished);
      step.solved = step.solved || is_finished;
      last_gamma_ = step.gamma;
      const bool is_higher = !below_root_ || step.gamma > below_root_->gamma;
      if (step.solved && step.lies_below_root() && is_higher) below_root_ = step;
      if (step.solved) return step;
      fail(fmt::format("the solver broke down on subproblem {}", subproblems_));
    }
    return {};
  }

  void succeed() {
    status_ = Status::stopping_rule;
    message_ = "The algorithm, as printed, met its stopping rule.";
  }
  void fail(const std::string& cause) {
    message_ = fmt::format("The algorithm, as printed, failed: {}.", cause);
  }

  Search& search_;
  const SearchOptions& given_;
  Subproblem subproblem_;
  double eps1_;
  double eps2_;
  double upper_;
  double start_;
  int subproblems_ = 0;
  double last_gamma_ = -kInfinity;
  std::optional<Step> below_root_;
  Status status_ = Status::stalled;
  std::string message_;
};

void PrintedRun::brent() {
  const auto sample = [&](double gamma) -> std::optional<WSample> {
    const auto q = solve({.gamma = gamma, .relative_accuracy = 1e-6}, eps1_);
    if (!q) return {};
    if (std::abs(q->w) > eps1_) return WSample{gamma, q->w};
    succeed();
    return {};
  };
  const std::optional<WSample> low = sample(0);
  std::optional<WSample> next = low ? sample(upper_) : std::nullopt;
  if (!low || !next) return;
  if (low->w < 0 || next->w > 0) return fail("the optimum is not in its initial interval");
  WSample a = *low;  // The sample before the best.
  WSample c = a;     // The last whose sign is not the best one's.
  double step = upper_;
  double older_step = upper_;
  while (next) {
    WSample b = *next;
    if ((b.w > 0) == (c.w > 0)) {
      c = a;
      step = older_step = b.gamma - a.gamma;
    }
    if (std::abs(c.w) < std::abs(b.w)) {
      a = std::exchange(b, c);
      c = a;
    }
    const double half = (c.gamma - b.gamma) / 2;
    const double least = eps2_ / 2;
    if (std::abs(half) <= least) return succeed();
    const double trial = interpolate(a, b, c);
    const bool interpolates = std::abs(older_step) >= least && std::abs(a.w) > std::abs(b.w) &&
                              trial * half >= 0 &&
                              std::abs(trial) < 1.5 * std::abs(half) - least / 2 &&
                              std::abs(trial) < std::abs(older_step) / 2;
    older_step = interpolates ? step : half;
    step = interpolates ? trial : half;
    a = b;
    next = sample(b.gamma + (std::abs(step) > least ? step : std::copysign(least, half)));
  }
}

}  // namespace

void run_as_printed(Algorithm algorithm, Search& search) {
  PrintedRun run(search);
  switch (algorithm) {
    case Algorithm::bisection:
    case Algorithm::parametric_bisection:
      run.bisection(algorithm == Algorithm::bisection);
      break;
    case Algorithm::brent:
      run.brent();
      break;
    case Algorithm::dinkelbach:
    case Algorithm::scaled_dinkelbach:
      run.dinkelbach(algorithm == Algorithm::scaled_dinkelbach);
      break;
    case Algorithm::dual_dinkelbach:
      run.dual_dinkelbach();
      break;
    case Algorithm::gugat:
      run.gugat();
      break;
    case Algorithm::automatic:
    case Algorithm::active_set:
      throw Error(fmt::format("the paper does not print {}", to_string(algorithm)));
  }
  std::move(run).conclude();
}

}  // namespace linf
