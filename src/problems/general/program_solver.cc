// A user's program is solved in rounds. Each sees it in units of its own, within limits far from
// the best point so far, and its duals are then checked against the program as it was stated. The
// first round nearly always closes the bracket. If a limit holds it back, the next has wider ones.
#include "problems/general/program_solver.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <utility>

#include "base/compensated_sum.h"
#include "base/indices.h"
#include "problems/general/run_off.h"
#include "problems/outcome.h"
#include "problems/solve.h"

namespace linf {
namespace {

/// The limits grow a millionfold each time.
constexpr int kMaxWidenings = 5;
constexpr int kMaxBlindTries = 3;
/// An open bracket is blamed on an unbounded solution once that has reached the limits this many
/// times.
constexpr std::size_t kMinRunOffs = 3;
/// The first scaling is a guess, and not worth more than this many failed proofs.
constexpr int kFirstPatience = 6;
/// The level of a signed program falls by this factor each time, which outruns the limits.
constexpr int kMaxLevels = 40;
constexpr double kLevelFall = 16;
/// The search aims for this fraction of the tolerance. The rest is for what the rigorous proof may
/// lose.
constexpr double kSearchShare = 0.9;
/// Where no bound can be proved over all of X: how far from the solution to try, in turn.
constexpr std::array kReaches{1e12, 1e9, 1e6, 1e3};
/// For less than this, a second round is tried first.
constexpr double kAmpleReach = 1e6;

/// The options for a search in the solver's units.
Options scaled_options(Options options, const ScaledProgram& program, bool is_signed) {
  const double unit = program.scaling().error;
  // Under SearchOptions::literal, the tolerance is the paper's eps2.
  options.tolerance *= (options.search.literal ? 1 : kSearchShare) / unit;
  // A signed ratio is no error, and the sum of their squares means nothing.
  options.polish = options.polish && !is_signed;
  if (options.search.w_tolerance) *options.search.w_tolerance /= unit;
  for (auto* error : {&options.outliers, &options.search.start, &options.search.upper}) {
    if (*error) *error = program.scaled_error(**error);
  }
  return options;
}

class ProgramSolver {
 public:
  ProgramSolver(const FractionalProgram& program, std::span<const int> kept, Options options,
                Deadline& deadline)
      : program_(program),
        kept_(kept),
        stated_(program, options.norm, kept),
        options_(std::move(options)),
        deadline_(deadline) {
    result_.lower_bound = stated_.trivial_bound();
    result_.norm = options_.norm;
    result_.algorithm = options_.algorithm;
    rescale(natural_scaling(stated_, denominators()));
  }

  /// Chooses the ratios to keep under Options::outliers. Its x is a point at which they fit.
  ProgramSolution select() && {
    Options options = scaled_options(options_, *scaled_, stated_.is_signed);
    options.polish = false;
    const Solution solution = linf::solve(*scaled_, options, deadline_);
    ProgramSolution selection{solution, scaled_->stated_point(solution.x)};
    selection.lower_bound = stated_.trivial_bound();
    return selection;
  }

  /// `start` may be empty.
  ProgramSolution solve(std::span<const double> start, Attainment attainment) && {
    if (!start.empty()) offer({start.begin(), start.end()});
    if (options_.algorithm == Algorithm::automatic) scaled_->give_up_after(kFirstPatience);
    for (int levels = 0, blind_tries = 0;;) {
      const Interval before(result_.lower_bound, result_.max_error);
      const Solution round = search();
      if (is_closed() || interrupted(round)) break;
      if (stated_.is_signed && is_at_level(round) && ++levels < kMaxLevels) {
        lower_level();
        continue;
      }
      if (round.status == Status::stopping_rule || options_.search.literal) break;
      if (result_.x.empty() && refute()) return std::move(result_);
      const bool has_gained = result_.lower_bound > before.lo + options_.tolerance ||
                              result_.max_error < before.hi - options_.tolerance;
      if (is_running_away()) run_offs_.push_back(nearest_limit().motion);
      // The error may also fall too gently to draw x to the limits that hold it back.
      const bool is_blind = !has_gained && !is_running_away() && !result_.x.empty();
      if (++widenings_ > kMaxWidenings || (is_blind && ++blind_tries > kMaxBlindTries)) break;
      widen(is_blind);
    }
    conclude(attainment);
    return std::move(result_);
  }

 private:
  /// The named algorithms solve the user's own Q_gamma.
  [[nodiscard]] Denominators denominators() const {
    return options_.algorithm == Algorithm::automatic ? Denominators::rescaled
                                                      : Denominators::as_given;
  }
  [[nodiscard]] bool is_closed() const {
    return result_.max_error - result_.lower_bound <= options_.tolerance;
  }
  [[nodiscard]] ScaledProgram::NearestLimit nearest_limit() const {
    if (result_.x.empty()) return {};
    return scaled_->nearest_limit(scaled_->scaled_point(result_.x));
  }
  [[nodiscard]] bool is_running_away() const {
    constexpr double kAtLimit = 0.5;  // An interior-point method stops short of a limit.
    const ScaledProgram::NearestLimit limit = nearest_limit();
    return !limit.is_stated && limit.nearness > kAtLimit;
  }

  void rescale(Scaling scaling) {
    scaled_ = std::make_unique<ScaledProgram>(stated_, std::move(scaling),
                                              kSearchShare * options_.tolerance, deadline_);
  }

  /// Whether the search ended for no better reason than that it had come down to the level.
  [[nodiscard]] bool is_at_level(const Solution& round) const {
    return round.max_error < std::max(1.0, options_.tolerance / scaled_->scaling().error);
  }

  void lower_level() {
    Scaling scaling = scaled_->scaling();
    const double missed = std::abs(scaling.level - result_.max_error);
    const double depth =
        kLevelFall * (kOrdinaryError * scaling.error + missed + options_.tolerance);
    centre_on_error(stated_, result_.max_error, depth, scaling);
    rescale(std::move(scaling));
  }

  /// A named algorithm has had its turn by now, and the default takes over the bracket.
  void widen(bool is_blind) {
    if (options_.algorithm != Algorithm::automatic) ++result_.safeguard_steps;
    options_.algorithm = Algorithm::automatic;
    options_.search = {};
    Scaling last = scaled_->scaling();
    for (double& unit : last.variables) unit *= is_blind ? kBlindGrowth : 1;
    Scaling wider = wider_scaling(stated_, denominators(), last, result_.x);
    if (!result_.x.empty()) {
      centre_on_error(stated_, result_.max_error, result_.max_error - last.level, wider);
      orthogonalise(stated_, result_.x, wider);
    }
    rescale(std::move(wider));
  }

  void offer(std::vector<double> x) {
    const double error = RatiosAt(stated_, x).largest;
    // A polished point is a little worse than the one that it came from.
    if (!(error < std::max(result_.max_error, result_.lower_bound + options_.tolerance))) return;
    result_.x = std::move(x);
    result_.max_error = error;
  }

  Solution search() {
    const std::vector<double> start = scaled_->scaled_point(result_.x);
    scaled_->start_from(start);
    const auto show = [&](double /*steering_bound*/, double error) {
      deadline_.show_bracket(result_.lower_bound,
                             std::min(result_.max_error, scaled_->stated_error(error)));
    };
    const double started_at = deadline_.seconds();
    Solution round = solve_from(
        start, *scaled_, scaled_options(options_, *scaled_, stated_.is_signed), deadline_, show);
    const double earlier_bound = result_.lower_bound;
    take_bound(round, stated_.ranges, kInfinity);
    if (!round.x.empty()) offer(scaled_->stated_point(round.x));
    if (!is_closed() && round.status == Status::optimal) prove_near_solution(round);
    for (TraceEntry entry : round.trace) {
      entry.gamma = scaled_->stated_error(entry.gamma);
      entry.w *= scaled_->scaling().error;
      // The trace may claim no more than was actually proved.
      entry.lower_bound = entry.lower_bound > 0
                              ? std::clamp(scaled_->stated_error(entry.lower_bound), earlier_bound,
                                           result_.lower_bound)
                              : earlier_bound;
      entry.max_error = scaled_->stated_error(entry.max_error);
      entry.newton_steps += result_.newton_steps;
      entry.seconds += started_at;
      result_.trace.push_back(entry);
    }
    add_effort(round, result_);
    result_.status = round.status;
    result_.message = round.message;
    return round;
  }

  void take_bound(const Solution& round, const ProgramRanges& ranges, double reach) {
    if (round.proof.forces.empty()) return;
    const double enough = scaled_->stated_error(round.proof.lower_bound) -
                          0.5 * (1 - kSearchShare) * options_.tolerance;
    const double bound = scaled_->stated_bound(round.proof, ranges, enough);
    const bool closes = result_.max_error - bound <= options_.tolerance;
    if (!(bound > result_.lower_bound) || (std::isfinite(reach) && !closes)) return;
    result_.lower_bound = bound;
    result_.reach = reach;
    result_.support = round.support;
    result_.duals = scaled_->stated_duals(round.proof);
    proof_ = round.proof;
    proof_scaling_ = scaled_->scaling();
  }

  /// The stated ranges, cut down to `reach` times the size of the solution, or of its units.
  [[nodiscard]] ProgramRanges ranges_within(ProgramRanges ranges, double reach) const {
    for (std::size_t j = 0; j < stated_.variables; ++j) {
      const double size = result_.x.empty() ? 0 : std::abs(result_.x[j]);
      const double limit = (Interval(reach) * std::max(size, scaled_->scaling().variables[j])).hi;
      Interval& range = ranges.variables[j];
      range = {std::max(range.lo, -limit), std::min(range.hi, limit)};
    }
    if (result_.x.empty()) return ranges;
    const RatiosAt at(stated_, result_.x);
    for (std::size_t k = 0; k < stated_.ratios; ++k) {
      // The half is for the rounding of the denominator.
      ranges.denominators[k].lo =
          std::max(ranges.denominators[k].lo, 0.5 * at.denominators[k] / reach);
    }
    return ranges;
  }

  [[nodiscard]] double least_unit() const { return std::ranges::min(scaled_->scaling().variables); }

  /// For duals that balance to rounding error, where they cannot be shown to balance exactly.
  void prove_near_solution(const Solution& round) {
    if (result_.x.empty() || !scaled_->stand_alone(round.proof)) return;
    for (const double reach : kReaches) {
      if (reach < kAmpleReach && widenings_ == 0) return;
      take_bound(round, ranges_within(stated_.ranges, reach), reach);
      if (!is_closed()) continue;
      result_.warnings.push_back(fmt::format(
          "The lower bound is proved where each variable is at most {0:g} times its size in the "
          "solution, or below {1:.3g}, and no denominator is over {0:g} times smaller. Further "
          "out, "
          "rounding hides whether it holds. Limits on all variables remove this doubt.",
          reach, reach * least_unit()));
      return;
    }
  }

  /// Returns whether it proved that no point is feasible.
  bool refute() {
    const Proof proof = scaled_->refutation();
    if (proof.lower_bound != kInfinity) return false;
    const auto refutes = [&](const ProgramRanges& ranges) {
      return scaled_->stated_bound(proof, ranges, kInfinity) == kInfinity;
    };
    std::string where;
    if (!refutes(stated_.ranges)) {
      const auto reach = std::ranges::find_if(
          kReaches, [&](double far) { return refutes(ranges_within(stated_.ranges, far)); });
      if (reach == kReaches.end()) return false;
      result_.reach = *reach;
      where = fmt::format(" with every |x_j| below {:.3g}", *reach * least_unit());
    }
    result_.status = Status::infeasible;
    result_.lower_bound = stated_.trivial_bound();
    result_.message = describe_refutation(proof, where);
    result_.duals = scaled_->stated_duals(proof);
    result_.support.clear();
    for (const Force& force : proof.forces) result_.support.push_back(force.observation);
    return true;
  }

  /// Names the rows of C x <= d which a proof of infeasibility rests on.
  [[nodiscard]] std::string describe_refutation(const Proof& proof,
                                                const std::string& where) const {
    constexpr int kMaxNamed = 8;
    std::string named;
    int count = 0;
    bool uses_variable_bound = false;
    for (const Multiplier& multiplier : proof.multipliers) {
      const bool is_limit = multiplier.constraint >= program_.constraint_matrix.rows();
      uses_variable_bound = uses_variable_bound || is_limit;
      if (is_limit || ++count > kMaxNamed) continue;
      named += fmt::format("{}{}", count == 1 ? "" : ", ", multiplier.constraint);
    }
    if (count > kMaxNamed) named += fmt::format(" and {} more", count - kMaxNamed);
    std::string sentence = "No x" + where + (uses_variable_bound ? " within variable_bound" : "");
    if (count > 0) {
      sentence += fmt::format(" that meets row{} {} of C x <= d", count > 1 ? "s" : "", named);
    }
    return sentence + (proof.forces.empty()
                           ? " exists."
                           : " keeps the denominators positive and in their range.");
  }

  /// x meets its limits only to rounding error, and so may beat every point that meets them
  /// exactly. This is what the same duals prove once the limits are widened to take x in.
  void make_room_for_x() {
    FractionalProgram wider = program_;
    if (wider.constraint_bound.size() == 0) {
      wider.constraint_bound.setZero(wider.constraint_matrix.rows());
    }
    for (std::size_t row = stated_.first_constraint(); double& limit : wider.constraint_bound) {
      const double slack = exact_value(stated_.rows, row++, result_.x);
      if (slack < 0) limit = std::nextafter(limit - slack, kInfinity);
    }
    for (const double value : result_.x) {
      wider.variable_bound = std::max(wider.variable_bound, std::abs(value));
    }
    const auto [least, most] = std::ranges::minmax(RatiosAt(stated_, result_.x).denominators);
    wider.min_denominator = std::min(wider.min_denominator, least);
    wider.max_denominator = std::max(wider.max_denominator, most);
    const StatedProgram stated(wider, options_.norm, kept_);
    result_.lower_bound =
        ScaledProgram(stated, proof_scaling_, options_.tolerance, deadline_)
            .stated_bound(proof_,
                          std::isinf(result_.reach) ? stated.ranges
                                                    : ranges_within(stated.ranges, result_.reach),
                          result_.max_error - 0.5 * options_.tolerance);
  }

  /// For a closed bracket. The solution moves as far as the test has followed it.
  bool is_held_by_limit() {
    if (std::isfinite(result_.reach)) return false;  // The bound is tied to this solution.
    RunOff run_off = follow_run_off(stated_, *scaled_, result_.x, options_.tolerance, deadline_);
    result_.newton_steps += run_off.newton_steps;
    if (!run_off.x.empty()) offer(std::move(run_off.x));
    return run_off.is_held;
  }

  void conclude(Attainment attainment) {
    if (deadline_.reason() != Status::not_solved && !is_closed()) {
      result_.status = deadline_.reason();
      result_.message = describe(result_.status, options_.tolerance);
      return;
    }
    std::string run_off;
    if (!is_closed() && run_offs_.size() >= kMinRunOffs) {
      run_off = run_offs_.back();
    } else if (is_closed() && attainment == Attainment::checked && is_held_by_limit()) {
      run_off = nearest_limit().motion;
    }
    if (result_.lower_bound > result_.max_error && !proof_.forces.empty()) make_room_for_x();
    if (!run_off.empty()) {
      result_.status = Status::not_attained;
      result_.message = fmt::format("The error keeps falling as {}.", run_off);
    } else if (is_closed()) {
      result_.status = Status::optimal;
      result_.message = describe(result_.status, options_.tolerance);
      if (std::isfinite(result_.reach))
        result_.message += " That is within the limits that the warning names.";
    } else if (result_.x.empty()) {
      result_.status = Status::stalled;
      result_.message =
          "No feasible point was found, and rounding error kept it from being proved that there is "
          "none.";
    } else if (result_.status != Status::stopping_rule &&
               (!options_.search.literal || result_.status == Status::optimal)) {
      result_.status = Status::stalled;
      result_.message = describe(result_.status, options_.tolerance);
    }
  }

  const FractionalProgram& program_;
  std::span<const int> kept_;
  StatedProgram stated_;
  Options options_;
  Deadline& deadline_;
  std::unique_ptr<ScaledProgram> scaled_;
  ProgramSolution result_;
  int widenings_ = 0;
  /// What ran to the solver's limit, for each round in which something did.
  std::vector<std::string> run_offs_;
  /// The duals of the bound, and the scaling that they are in.
  Proof proof_;
  Scaling proof_scaling_;
};

}  // namespace

RatiosAt::RatiosAt(const StatedProgram& program, std::span<const double> x) {
  for (std::size_t row = 0; row < program.first_constraint(); row += 3) {
    const double u = exact_value(program.rows, row, x);
    const double f = numerators.emplace_back(
        program.is_signed ? u : length(program.norm, u, exact_value(program.rows, row + 1, x)));
    const double g = denominators.emplace_back(exact_value(program.rows, row + 2, x));
    largest = std::max(largest, g > 0 && std::isfinite(f + g) ? f / g : kInfinity);
  }
}

ProgramSolution solve_program(const FractionalProgram& program, const Options& options,
                              Deadline& deadline, Attainment attainment) {
  const std::vector<int> all = first_indices(program.numerator_u.matrix.rows());
  if (!options.outliers)
    return ProgramSolver(program, all, options, deadline).solve({}, attainment);
  ProgramSolution selection = ProgramSolver(program, all, options, deadline).select();
  const std::vector<int> kept = complement(selection.removed, all.size());
  if (kept.empty()) {
    selection.message = describe_nothing_kept(*options.outliers);
    return selection;
  }
  ProgramSolution solution =
      ProgramSolver(program, kept, options, deadline).solve(selection.x, attainment);
  for (int& ratio : solution.support) ratio = kept[ratio];
  solution.removed = selection.removed;
  add_effort(selection, solution);
  return solution;
}

}  // namespace linf
