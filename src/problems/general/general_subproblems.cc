// The paper's P_gamma and Q_gamma for a user's program.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/parallel.h"
#include "fractional/general/general_rows.h"
#include "fractional/general/refutation.h"
#include "fractional/general/sparse_program.h"
#include "fractional/search.h"
#include "fractional/subproblem.h"
#include "linf/error.h"
#include "linf/fractional_program.h"

namespace linf {
namespace {

ProgramRows checked_rows(const FractionalProgram& program, double gamma, const Options& options) {
  options.validate();
  program.validate();
  if (!(gamma >= 0 && std::isfinite(gamma))) {
    throw Error(fmt::format("gamma must be finite and not negative, not {}", gamma));
  }
  return plain_rows(program, options.norm);
}

class PlainSubproblem {
 public:
  PlainSubproblem(const FractionalProgram& program, double gamma, const Options& options)
      : program_(program),
        gamma_(gamma),
        deadline_(options),
        rows_(checked_rows(program, gamma, options), deadline_),
        search_(rows_, options, deadline_) {}

  detail::PlainSubproblemResult minimise() {
    // The solver's accuracy is on gamma, which is w over the slope. Aiming at a tenth of the
    // tolerance covers a slope of 5 twice over; a steeper one takes a second solve.
    constexpr double kAim = 0.1;
    constexpr double kSlopeCovered = 5;
    const double accuracy = kAim * search_.tolerance();
    run({.gamma = gamma_, .accuracy = accuracy, .relative_accuracy = 0});
    if (answer_.solved && answer_.slope > kSlopeCovered) {
      run({.gamma = gamma_, .accuracy = accuracy / answer_.slope, .relative_accuracy = 0});
    }
    if (!answer_.solved || result_.x.empty()) return fail();
    return conclude(Status::optimal, "w is within the tolerance of its minimum.");
  }

  detail::PlainSubproblemResult decide() {
    // As fine as doubles allow, for a gamma that is next to the optimum.
    Query finest{.gamma = gamma_, .accuracy = 1e-10, .relative_accuracy = 1e-6};
    for (const bool sign_only : {true, false}) {
      finest.sign_only = sign_only;
      run(finest);
      if (answer_.at_x.max_error <= gamma_) {
        return conclude(Status::optimal, "No ratio at x is above gamma.");
      }
      if (rows_.prove(as_proof(answer_.duals)).lower_bound > gamma_) {
        result_.x.clear();
        return conclude(Status::infeasible, "Every x has a ratio above gamma.");
      }
      if (search_.interrupted()) break;
    }
    return fail();
  }

 private:
  void run(const Query& query) {
    with_threads(search_.options().threads, [&] {
      answer_ = Subproblem(rows_, deadline_).solve(query, [&] {
        ++result_.newton_steps;
        deadline_.count(0, 1);
        return !search_.interrupted();
      });
    });
    const Evaluation& at_x = answer_.at_x;
    result_.x.clear();
    result_.w = kInfinity;
    keep_duals();
    if (!std::isfinite(at_x.max_error)) return;
    result_.x = answer_.x;
    result_.w = -kInfinity;
    for (std::size_t k = 0; k < at_x.errors.size(); ++k) {
      result_.w = std::max(result_.w, (at_x.errors[k] - gamma_) * at_x.depths[k]);
    }
  }

  void keep_duals() {
    const Duals& duals = answer_.duals;
    result_.lambda.clear();
    for (std::size_t k = 0; k < rows_.ratios(); ++k)
      result_.lambda.push_back(duals.ratios[k].lambda);
    result_.mu.assign(duals.constraints.begin(),
                      duals.constraints.begin() + program_.constraint_matrix.rows());
    // The iteration meets the duals' normalisation only to its own accuracy.
    if (const double sum = std::reduce(result_.lambda.begin(), result_.lambda.end()); sum > 0) {
      for (double& lambda : result_.lambda) lambda /= sum;
      for (double& mu : result_.mu) mu /= sum;
    }
  }

  detail::PlainSubproblemResult conclude(Status status, std::string message) {
    result_.status = status;
    result_.message = std::move(message);
    return result_;
  }

  detail::PlainSubproblemResult fail() {
    if (result_.x.empty() && !search_.interrupted()) {
      if (const Proof proof = refute(rows_.rows(), deadline_); proof.lower_bound == kInfinity) {
        return conclude(Status::infeasible, describe_refutation(program_, proof));
      }
    }
    const Solution ending = std::move(search_).finish();
    return conclude(ending.status, ending.status == Status::stalled
                                       ? "Rounding error kept the subproblem from being solved."
                                       : ending.message);
  }

  const FractionalProgram& program_;
  double gamma_;
  Deadline deadline_;
  SparseProgram rows_;
  Search search_;
  Answer answer_;
  detail::PlainSubproblemResult result_;
};

}  // namespace

detail::PlainSubproblemResult detail::plain_parametric(const FractionalProgram& program,
                                                       double gamma, const Options& options) {
  return PlainSubproblem(program, gamma, options).minimise();
}

detail::PlainSubproblemResult detail::plain_feasibility(const FractionalProgram& program,
                                                        double gamma, const Options& options) {
  return PlainSubproblem(program, gamma, options).decide();
}

}  // namespace linf
