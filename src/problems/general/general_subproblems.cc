// The paper's P_gamma and Q_gamma for a user's program.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/indices.h"
#include "base/parallel.h"
#include "fractional/solution.h"
#include "fractional/subproblem.h"
#include "linf/error.h"
#include "linf/fractional_program.h"
#include "problems/general/program_solver.h"

namespace linf {
namespace {

using SubproblemOutcome = detail::PlainSubproblemResult;

class UserSubproblem {
 public:
  UserSubproblem(const FractionalProgram& program, double gamma, const Options& options)
      : program_(checked(program, gamma, options)),
        gamma_(gamma),
        options_(options),
        deadline_(options),
        stated_(program, options.norm, first_indices(program.numerator_u.matrix.rows())) {}

  /// Where the solver's limits hold w up, they are widened. If that never ends, the first point is
  /// the most useful.
  SubproblemOutcome minimise() {
    constexpr int kMaxTries = 3;
    Scaling scaling = natural_scaling(stated_, Denominators::as_given);
    SubproblemOutcome first;
    for (int tries = 0; tries < kMaxTries && !deadline_.expired(); ++tries) {
      if (stated_.is_signed) centre_on_error(stated_, gamma_, -scaling.level, scaling);
      SubproblemOutcome outcome = minimise_within(scaling);
      if (outcome.status == Status::optimal) return counted(std::move(outcome));
      const bool has_stalled = !outcome.x.empty() && outcome.status != Status::not_attained;
      if (outcome.x.empty() && first.x.empty() && tries == 0) {
        const ProgramSolution whole = solve_whole(scaling.error);
        if (whole.status == Status::infeasible) return from(whole, whole.status, whole.message);
        scaling = wider_scaling(stated_, Denominators::as_given, scaling, whole.x);
      } else {
        scaling = wider_scaling(stated_, Denominators::as_given, scaling, outcome.x);
      }
      if (first.x.empty()) first = std::move(outcome);
      if (has_stalled) break;
    }
    return first.status == Status::not_attained ? counted(std::move(first))
                                                : fail(std::move(first));
  }

  /// Narrows a bracket on the optimum until gamma is outside it.
  SubproblemOutcome decide() {
    constexpr double kFirstWidth = 0.03;  // Of gamma: most gammas are further from the optimum.
    constexpr double kNarrowing = 1e-2;
    constexpr int kMaxTries = 5;  // To what doubles can resolve.
    double width = gamma_ == 0 ? options_.tolerance : kFirstWidth * std::abs(gamma_);
    ProgramSolution whole;
    for (int tries = 0; tries < kMaxTries; ++tries, width *= kNarrowing) {
      whole = solve_whole(width);
      if (whole.status == Status::infeasible) return from(whole, whole.status, whole.message);
      if (whole.max_error <= gamma_) {
        return from(whole, Status::optimal, "No ratio at x is above gamma.");
      }
      if (whole.lower_bound > gamma_) {
        whole.x.clear();
        std::string message = "Every x has a ratio above gamma.";
        for (const std::string& warning : whole.warnings) message += " " + warning;
        return from(whole, Status::infeasible, std::move(message));
      }
      if (whole.status != Status::optimal) break;
    }
    return fail(from(whole, Status::stalled, {}));
  }

 private:
  static const FractionalProgram& checked(const FractionalProgram& program, double gamma,
                                          const Options& options) {
    options.validate();
    program.validate();
    if (!std::isfinite(gamma)) throw Error(fmt::format("gamma must be finite, not {}", gamma));
    if (gamma < 0 && !program.signed_numerators) {
      throw Error(
          fmt::format("gamma is {}, but may be negative only for signed numerators", gamma));
    }
    return program;
  }

  ProgramSolution solve_whole(double tolerance) {
    const Options options{.norm = options_.norm, .tolerance = tolerance, .polish = false};
    ProgramSolution whole = solve_program(program_, options, deadline_, Attainment::unchecked);
    newton_steps_ += whole.newton_steps;
    return whole;
  }

  SubproblemOutcome minimise_within(const Scaling& scaling) {
    // A fraction of the tolerance. The root that w implies is found to the same accuracy, which
    // matters where w is near 0.
    constexpr double kAim = 0.1;
    // Relative to w. A sum of terms that are far larger than itself can hardly be known better.
    constexpr double kFinest = 1e-6;
    ScaledProgram scaled(stated_, scaling, options_.tolerance, deadline_);
    const double tolerance = options_.tolerance / scaling.error;
    const double gamma = scaled.scaled_error(gamma_);
    const Answer answer = Subproblem(scaled, deadline_)
                              .solve({.gamma = gamma,
                                      .accuracy = kAim * tolerance,
                                      .relative_accuracy = kAim * kFinest,
                                      .w_accuracy = kAim * tolerance},
                                     [&] {
                                       ++newton_steps_;
                                       deadline_.count(0, 1);
                                       return !deadline_.expired();
                                     });
    SubproblemOutcome outcome;
    if (!std::isfinite(answer.at_x.max_error)) return outcome;
    set_point(scaled.stated_point(answer.x), outcome);
    // The unit of w is the error's, since the denominators are as given.
    for (const RatioDual& dual : answer.duals.ratios) {
      outcome.lambda.push_back(dual.lambda / scaling.error);
    }
    set_multipliers(scaled.stated_duals(as_proof(answer.duals)), outcome);
    const double allowed = std::max(tolerance, kFinest * std::abs(answer.w));
    if (answer.gap + answer.pull <= allowed) {
      outcome.status = Status::optimal;
      outcome.message = "w is within the tolerance of its minimum.";
    } else if (answer.pull > 10 * answer.gap) {
      outcome.status = Status::not_attained;
      outcome.message =
          fmt::format("w keeps falling as {}.", scaled.nearest_limit(answer.x).motion);
    } else if (std::isfinite(answer.gap)) {
      outcome.message = fmt::format("Rounding error leaves w uncertain by about {:.2g}.",
                                    answer.gap * scaling.error);
    }
    return outcome;
  }

  void set_point(std::vector<double> x, SubproblemOutcome& outcome) const {
    const RatiosAt at(stated_, x);
    outcome.x = std::move(x);
    outcome.w = -kInfinity;
    for (std::size_t k = 0; k < stated_.ratios; ++k) {
      outcome.w = std::max(outcome.w, at.numerators[k] - gamma_ * at.denominators[k]);
    }
  }

  /// Also scales all the duals so that lambda sums to 1.
  void set_multipliers(std::span<const double> duals, SubproblemOutcome& outcome) const {
    outcome.mu.assign(duals.begin() + static_cast<std::ptrdiff_t>(stated_.first_constraint()),
                      duals.begin() + static_cast<std::ptrdiff_t>(stated_.first_limit));
    if (const double sum = std::reduce(outcome.lambda.begin(), outcome.lambda.end()); sum > 0) {
      for (double& lambda : outcome.lambda) lambda /= sum;
      for (double& mu : outcome.mu) mu /= sum;
    }
  }

  [[nodiscard]] SubproblemOutcome from(const ProgramSolution& whole, Status status,
                                       std::string message) const {
    SubproblemOutcome outcome{status, std::move(message)};
    if (!whole.x.empty()) set_point(whole.x, outcome);
    std::vector<double> duals = whole.duals;
    duals.resize(stated_.rows.size());
    for (std::size_t row = 0; row < stated_.first_constraint(); row += 3) {
      outcome.lambda.push_back(length(dual(stated_.norm), duals[row], duals[row + 1]));
    }
    set_multipliers(duals, outcome);
    return counted(std::move(outcome));
  }

  [[nodiscard]] SubproblemOutcome counted(SubproblemOutcome outcome) const {
    outcome.newton_steps = newton_steps_;
    return outcome;
  }

  SubproblemOutcome fail(SubproblemOutcome outcome) {
    const bool was_stopped = deadline_.expired();
    outcome.status = was_stopped ? deadline_.reason() : Status::stalled;
    if (was_stopped) outcome.message = describe(outcome.status, options_.tolerance);
    if (outcome.message.empty())
      outcome.message = "Rounding error kept the subproblem from being solved.";
    return counted(std::move(outcome));
  }

  const FractionalProgram& program_;
  double gamma_;
  const Options& options_;
  Deadline deadline_;
  StatedProgram stated_;
  int newton_steps_ = 0;
};

}  // namespace

detail::PlainSubproblemResult detail::plain_parametric(const FractionalProgram& program,
                                                       double gamma, const Options& options) {
  UserSubproblem subproblem(program, gamma, options);
  PlainSubproblemResult result;
  with_threads(options.threads, [&] { result = subproblem.minimise(); });
  return result;
}

detail::PlainSubproblemResult detail::plain_feasibility(const FractionalProgram& program,
                                                        double gamma, const Options& options) {
  UserSubproblem subproblem(program, gamma, options);
  PlainSubproblemResult result;
  with_threads(options.threads, [&] { result = subproblem.decide(); });
  return result;
}

}  // namespace linf
