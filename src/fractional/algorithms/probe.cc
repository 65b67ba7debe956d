// A rule's gamma is replaced in four cases, and each counts as a safeguard step.
//
// Closing. Most rules approach the root from one side, and so move one end of the bracket only.
// Once the root is within the tolerance of that end, a gamma just past it moves the other.
//
// Splitting. The bracket is bisected after a failed subproblem, for a gamma that is outside it or
// was tried before, and when the rule makes too little progress.
//
// Expansion. A guessed upper end is raised when the lower end comes near it.
//
// Rescue. Rounding can stop a subproblem a little short of the root. If one fails and leaves a
// narrow bracket where it was, a working set closes that instead.
#include "fractional/algorithms/probe.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "fractional/algorithms/algorithms.h"
#include "fractional/support_proof.h"

namespace linf {
namespace {

constexpr int kFirstPatience = 6;
constexpr int kMaxIdle = 8;

/// Two values of gamma that are closer than this are the same to the search.
double resolution(const Search& search, double gamma) {
  return 1e-3 * search.tolerance() + 1e-12 * gamma;
}

}  // namespace

Step take_step(Search& search, Subproblem& subproblem, Query query, std::optional<double> epsilon) {
  query.accuracy = 20 * resolution(search, query.gamma);
  if (epsilon && !query.sign_only) query.w_accuracy = std::min(search.tolerance(), 0.5 * *epsilon);
  const auto after_step = [&] {
    search.count_newton_step();
    return !search.interrupted();
  };
  Step step{subproblem.solve(query, after_step), query.gamma};
  search.offer(step.x, step.at_x.max_error);
  return step;
}

void prove_step(Search& search, const Step& step) {
  // At the root itself nothing can be proved, so keep clear of it.
  const double clear = step.newton_root() - 0.1 * search.tolerance();
  prove_on_support(search,
                   {search.program(), {}, step.x, step.at_x.depths, step.duals, step.newton_root()},
                   std::min(step.gamma, clear));
}

Probe::Probe(Search& search, std::function<void(const Step&)> observer)
    : search_(search),
      observer_(std::move(observer)),
      subproblem_(search.program(), search.deadline()),
      may_rescue_(!observer_),
      patience_(kFirstPatience) {
  const SearchOptions& given = search.options().search;
  guess_ =
      std::isfinite(search.upper())
          ? kInfinity
          : std::max(given.upper.value_or(std::max(kDefaultGuess, 2 * given.start.value_or(0))),
                     2 * search.lower());
}

double Probe::start() const {
  if (std::isfinite(search_.upper())) return search_.upper() - reach();
  const std::optional<double> given = search_.options().search.start;
  return given && *given > search_.lower() ? *given : middle();
}

double Probe::upper() const { return std::min(guess_, search_.upper()); }

std::optional<Step> Probe::operator()(Query query) {
  const double proposed = query.gamma;
  while (idle_ < kMaxIdle && search_.running()) {
    if (!tried_.empty()) {
      query.gamma = closing(proposed);
      if (!is_worth_trying(query.gamma)) {
        query.gamma = split();
        query.weights = query.near = {};  // They may be what made the last subproblem fail.
      }
    }
    Step step = solve(query);
    step.is_safeguard = query.is_fallback || query.gamma != proposed || guess_was_raised_;
    if (step.is_safeguard) search_.count_safeguard_step();
    search_.record(step.gamma, step.w, step.is_finished(search_.tolerance()));
    if (meets_stopping_rule(query, step)) search_.stop(Status::stopping_rule);
    if (observer_) observer_(step);

    guess_was_raised_ = guess_ < search_.upper() && search_.lower() > 0.7 * guess_;
    if (guess_was_raised_) guess_ = 4 * std::max(guess_, search_.lower());
    watch_pace(step);
    if (!std::isnan(root_) && search_.running()) return step;
    if (is_stuck_near_root()) rescue();
  }
  return std::nullopt;
}

double Probe::closing(double gamma) const {
  const double low = search_.lower() + reach();
  const double high = search_.upper() - reach();
  if (high <= gamma && gamma <= low) return gamma;  // Either sign of w closes the bracket.
  if (gamma > high && root_ > high) return high;
  if (gamma < low && std::abs(root_ - search_.lower()) < reach()) return low;
  return gamma;
}

bool Probe::is_worth_trying(double gamma) const {
  const auto is_same = [&](double old) { return std::abs(old - gamma) < resolution(search_, old); };
  return !std::isnan(root_) && waited_ < patience_ && std::isfinite(gamma) &&
         gamma > search_.lower() && gamma <= search_.upper() &&
         std::ranges::none_of(tried_, is_same);
}

double Probe::split() const {
  // The middle of the bracket, or a new place each time while the bracket does not move.
  const double fraction = std::fmod(0.5 + idle_ * std::numbers::phi, 1.0);
  return std::lerp(search_.lower(), upper(), 0.25 + 0.5 * fraction);
}

Step Probe::solve(Query query) {
  const double lower = search_.lower();
  const double upper = search_.upper();
  Step step = take_step(search_, subproblem_, query, search_.options().search.w_tolerance);
  if (step.lies_below_root() && !search_.closed()) prove_step(search_, step);

  tried_.push_back(step.gamma);
  // A failed subproblem can still guide the search, if a point or a proof confirms the sign of its
  // w.
  const bool borne_out = step.w > 0 ? search_.lower() > lower : step.at_x.max_error < step.gamma;
  root_ = step.solved || borne_out ? step.newton_root() : std::nan("");
  const double least = resolution(search_, step.gamma);
  idle_ = search_.lower() > lower + least || search_.upper() < upper - least ? 0 : idle_ + 1;
  return step;
}

bool Probe::is_stuck_near_root() const {
  const bool is_narrow = search_.lower() >= (1 - 1e-3) * search_.upper();
  return may_rescue_ && idle_ > 0 && is_narrow && search_.running();
}

void Probe::rescue() {
  may_rescue_ = false;
  const int before = search_.subproblems();
  descend_on_working_set(search_);
  for (int round = before; round < search_.subproblems(); ++round) search_.count_safeguard_step();
}

void Probe::watch_pace(const Step& step) {
  const double width = upper() - search_.lower();
  const double distance = std::abs(root_ - step.gamma);
  const bool crawled = waited_ >= patience_;
  if (crawled) patience_ = 1;
  if (crawled || guess_was_raised_ || width < 0.55 * width_ || distance < 0.5 * distance_to_root_) {
    width_ = width;
    distance_to_root_ = std::min(distance_to_root_, distance);
    waited_ = 0;
  } else {
    ++waited_;
  }
}

bool Probe::meets_stopping_rule(const Query& query, const Step& step) const {
  const std::optional<double> epsilon = search_.options().search.w_tolerance;
  if (!epsilon) return false;
  // P_gamma has no w, and Algorithm 1 holds its bracket to eps1 instead.
  if (query.sign_only) return search_.upper() - search_.lower() <= *epsilon;
  // A weighted w measures the distance to the root only at the gamma that its weights belong to.
  return step.is_finished(*epsilon) && (query.weights.empty() || !step.is_safeguard) &&
         std::abs(step.w) <= *epsilon && !search_.x().empty();
}

}  // namespace linf
