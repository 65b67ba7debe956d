#include "fractional/algorithms/probe.h"

#include <algorithm>
#include <cmath>

#include "fractional/support_proof.h"

namespace linf::fractional {

Answer Probe::operator()(Query query) {
  const double lower = search_.lower();
  const double upper = search_.upper();
  query.accuracy = 0.02 * search_.tolerance();
  Answer answer = subproblem_.solve(query, [&] {
    search_.count_newton_step();
    return !search_.interrupted();
  });
  search_.offer(answer.x, answer.at_x.max_error);
  if (answer.w > 0 && answer.at_x.max_error > query.gamma && !search_.closed()) {
    prove_on_support(search_,
                     {search_.program(),
                      {},
                      answer.x,
                      answer.at_x.depths,
                      answer.duals,
                      query.gamma + answer.w / answer.slope},
                     query.gamma);
  }
  search_.record(query.gamma, answer.w);

  const std::optional<double> w_tolerance = search_.options().search.w_tolerance;
  if (w_tolerance && answer.solved && !query.sign_only && std::abs(answer.w) <= *w_tolerance) {
    search_.stop(Status::stopping_rule);
  }
  const double progress = std::max(search_.lower() - lower, upper - search_.upper());
  idle_ = progress > 1e-3 * search_.tolerance() + 1e-12 * search_.lower() ? 0 : idle_ + 1;
  return answer;
}

double Probe::start() const {
  const SearchOptions& given = search_.options().search;
  return given.start.value_or(given.upper.value_or(100) / 2);
}

bool Probe::running() { return idle_ < 6 && search_.running(); }

double Probe::aim(double estimate) const {
  const double reach = 0.9 * search_.tolerance();
  if (estimate > search_.upper() - reach) return search_.upper() - reach;
  return std::max(estimate, search_.lower() + reach);
}

}  // namespace linf::fractional
