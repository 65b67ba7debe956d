// The iteration needs a compact set, so it gets limits on y and z that the user never stated. A
// bound must not rest on them. So their duals are dropped, and the rest are balanced again. Along a
// direction in which the solutions go on without end, the duals of the rows that slacken balance
// only at exactly 0, and are dropped too.
#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "fractional/general/equilibrium.h"
#include "fractional/general/refutation.h"
#include "fractional/general/scaled_program.h"
#include "fractional/subproblem.h"
#include "proof/work_bound.h"

namespace linf {
namespace {

/// Imbalances, as fractions of a column's terms: that of rounding alone, and that which an
/// iteration may leave.
constexpr double kRoundingImbalance = 1e-11;
constexpr double kIterationImbalance = 1e-8;
/// Duals below each of these fractions of the largest are dropped in turn, until the rest prove
/// enough.
constexpr std::array kNegligibleDuals{0.0, 1e-10, 1e-7, 1e-4};
/// A dual that balancing shrinks by this factor belongs at 0.
constexpr double kVanishedDual = 1e-6;
constexpr int kMaxBalancings = 5;
/// The fraction of the tolerance that a bound may lose by doing without the solver's limits.
constexpr double kBalancingLoss = 0.03;

/// Calls visit(rows, row, dual) for each dual.
template <typename AnyProof, typename Visit>
void for_each_dual(const ProgramRows& rows, AnyProof& duals, const Visit& visit) {
  for (auto& force : duals.forces) {
    for (int i = 0; i < 3; ++i) {
      visit(rows.ratios, 3 * force.observation + i, i < 2 ? force.p[i] : force.q);
    }
  }
  for (auto& multiplier : duals.multipliers) {
    visit(rows.constraints, multiplier.constraint, multiplier.value);
  }
}

/// The largest of the columns' sums, as a fraction of their terms.
double imbalance_of(const ProgramRows& rows, const Proof& duals) {
  // A column of almost nothing is held to the rounding of the largest.
  constexpr double kMinColumn = 1e-4;
  std::vector<double> sums(rows.variables);
  std::vector<double> sizes(rows.variables);
  for_each_dual(rows, duals, [&](const AffineForms& forms, int row, double value) {
    for (const auto& [j, coefficient] : forms.terms(row)) {
      sums[j] += value * coefficient.lo;
      sizes[j] += std::abs(value * coefficient.lo);
    }
  });
  const double least = kMinColumn * std::ranges::max(sizes);
  double largest = 0;
  for (std::size_t j = 0; j < rows.variables; ++j) {
    const double fraction = sums[j] == 0 ? 0 : std::abs(sums[j]) / (sizes[j] + least);
    if (!(fraction <= largest)) largest = fraction;
    if (std::isnan(largest)) break;
  }
  return largest;
}

double force_size(Norm norm, const Force& force) {
  return length(dual(norm), force.p.x(), force.p.y());
}

/// The least q / |p| among the forces that matter: the bound, if they balance and do no work.
double least_force_ratio(Norm norm, const Proof& duals) {
  constexpr double kMatters = 1e-3;
  double largest = 0;
  for (const Force& force : duals.forces) largest = std::max(largest, force_size(norm, force));
  double least = kInfinity;
  for (const Force& force : duals.forces) {
    const double size = force_size(norm, force);
    if (size > kMatters * largest) least = std::min(least, force.q / size);
  }
  return least;
}

/// Without the duals whose rows' terms are below this fraction of the largest.
Proof without_small(const ProgramRows& rows, Proof duals, double fraction) {
  const auto of_force = [&](const Force& force) {
    const int row = 3 * force.observation;
    return force.p.norm() * (rows.ratios.length(row) + rows.ratios.length(row + 1)) +
           std::abs(force.q) * rows.ratios.length(row + 2);
  };
  double largest = 0;
  for (const Force& force : duals.forces) largest = std::max(largest, of_force(force));
  for (const Multiplier& dual : duals.multipliers) largest = std::max(largest, dual.value);
  std::erase_if(duals.forces, [&](const Force& force) {
    return of_force(force) > 0 && of_force(force) < fraction * largest;
  });
  std::erase_if(duals.multipliers,
                [&](const Multiplier& dual) { return dual.value < fraction * largest; });
  return duals;
}

}  // namespace

std::vector<double> ScaledProgram::stated_duals(const Proof& duals) const {
  const StatedProgram& stated = frame_->stated;
  std::vector<double> values(stated.rows.size());
  for (const Force& force : duals.forces) {
    const int k = stated_ratios_[force.observation];
    const double unit = scaling().denominators[k];
    for (int i = 0; i < 2; ++i) values[3 * k + i] = force.p[i] / (unit * scaling().error);
    values[3 * k + 2] = force.q / unit - scaling().level * values[3 * k];
  }
  for (const auto& [i, value] : duals.multipliers) {
    if (i >= std::ssize(frame_->constraint_units)) continue;
    values[stated.first_constraint() + i] = value / frame_->constraint_units[i];
  }
  return values;
}

/// As in `balanced`, each dual may change in proportion to its size.
std::vector<double> ScaledProgram::stated_weights(const Proof& duals) const {
  const StatedProgram& stated = frame_->stated;
  const double gamma = least_force_ratio(norm(), duals);
  std::vector<double> weights(stated.rows.size());
  const auto weigh = [&](std::size_t row, double size, double unit) {
    double row_length = 0;
    for (const auto& [j, coefficient] : stated.rows.terms(row)) {
      row_length += std::abs(coefficient.lo) * scaling().variables[j] / unit;
    }
    if (row_length > 0) weights[row] = std::sqrt(size / row_length) / unit;
  };
  for (const Force& force : duals.forces) {
    const int k = stated_ratios_[force.observation];
    const double unit = scaling().denominators[k];
    // An inactive ratio has almost no p, but its p may change by up to q / gamma.
    const double room = stated.is_signed || !(gamma > 0) ? 0 : force.q / gamma;
    for (int i = 0; i < 2; ++i) {
      weigh(3 * k + i, std::max(force.p.norm(), room), unit * scaling().error);
    }
    weigh(3 * k + 2, std::abs(force.q), unit);
  }
  for (const auto& [i, value] : duals.multipliers) {
    if (i >= std::ssize(frame_->constraint_units)) continue;
    weigh(stated.first_constraint() + i, value, frame_->constraint_units[i]);
  }
  return weights;
}

double ScaledProgram::stated_bound(const Proof& duals, const ProgramRanges& ranges,
                                   double enough) const {
  const std::vector<double> values = stated_duals(duals);
  const double bound = program_bound(frame_->stated, values, ranges);
  if (bound >= enough) return bound;
  return std::max(
      bound, balanced_program_bound(frame_->stated, values, stated_weights(duals), ranges, enough));
}

bool ScaledProgram::stand_alone(const Proof& duals) const {
  const auto is_stated = [&](const Multiplier& dual) {
    return dual.constraint < std::ssize(frame_->constraint_units);
  };
  return !frame_->has_given_up && std::ranges::all_of(duals.multipliers, is_stated) &&
         imbalance_of(rows_, duals) <= kRoundingImbalance;
}

double ScaledProgram::pull(const Proof& duals, double gamma, bool with_stated) const {
  const StatedProgram& stated = frame_->stated;
  double work = 0;
  for (const auto& [i, value] : duals.multipliers) {
    if (i >= std::ssize(frame_->constraint_units)) {
      work += value * scaling().reach;
    } else if (with_stated && stated.first_constraint() + i >= stated.first_limit) {
      work += value * stated.variable_bound / frame_->constraint_units[i];
    }
  }
  const bool is_lone = with_stated && std::isinf(stated.max_denominator);
  if (stated.min_denominator > 0 && !is_lone) return work;
  for (const Force& force : duals.forces) {
    work += std::max(0.0, force.q - gamma * force_size(norm(), force)) * rows_.depths.min;
  }
  return work;
}

double ScaledProgram::pull_of_limits(const Duals& duals, double gamma) const {
  return pull(as_proof(duals), gamma, false);
}

double ScaledProgram::pull_of_all_limits(const Duals& duals, double gamma) const {
  return pull(as_proof(duals), gamma, true);
}

/// The bound that the duals would give if they balanced exactly.
double ScaledProgram::bound_within_limits(const Proof& duals) const {
  double work = 0;
  for_each_dual(rows_, duals, [&](const AffineForms& forms, int row, double value) {
    work += value * forms.offset(row).lo;
  });
  std::vector<IntervalForce> forces;
  forces.reserve(duals.forces.size());
  for (const Force& force : duals.forces) forces.push_back({force.p.x(), force.p.y(), force.q});
  return work_bound(forces, work, norm(), rows_.depths);
}

/// The best of a few attempts to balance the duals, each without those that spoilt the last.
Proof ScaledProgram::balanced_alone(Proof duals, double enough) const {
  const StatedProgram& stated = frame_->stated;
  Proof best;
  for (int round = 0; round < kMaxBalancings && !frame_->deadline.poll(); ++round) {
    const bool is_ready = round == 0 && imbalance_of(rows_, duals) <= kRoundingImbalance;
    Proof moved = is_ready ? duals : balanced(rows_, duals, 0, frame_->deadline, make_system);
    bool has_dropped = false;
    for (std::size_t i = 0; i < duals.multipliers.size(); ++i) {
      double& before = duals.multipliers[i].value;
      if (moved.multipliers[i].value > kVanishedDual * before) continue;
      before = moved.multipliers[i].value = 0;
      has_dropped = true;
    }
    for (std::size_t i = 0; i < duals.forces.size(); ++i) {
      Force& before = duals.forces[i];
      const Force& after = moved.forces[i];
      const Interval range = stated.ranges.denominators[stated_ratios_[after.observation]];
      const bool has_vanished = after.p.norm() + std::abs(after.q) <
                                kVanishedDual * (before.p.norm() + std::abs(before.q));
      const double needed = after.p.isZero(0) ? 0 : enough * force_size(norm(), after);
      const bool falls_short = std::isinf(range.hi) && after.q < needed;
      if (!has_vanished && !falls_short && !(stated.is_signed && after.p.x() > 0)) continue;
      before = {.observation = before.observation};
      has_dropped = true;
    }
    drop_useless(duals);
    drop_useless(moved);
    if (const double imbalance = imbalance_of(rows_, moved); imbalance <= kRoundingImbalance) {
      moved.lower_bound = scaled_error(hoped_program_bound(stated, stated_duals(moved), imbalance));
      if (moved.lower_bound > best.lower_bound) best = std::move(moved);
    }
    if (!has_dropped || best.lower_bound >= enough) break;
  }
  return best;
}

Proof ScaledProgram::prove(Proof duals) const {
  const StatedProgram& stated = frame_->stated;
  const double tolerance = frame_->tolerance / scaling().error;
  drop_useless(duals);
  duals.lower_bound = bound_within_limits(duals);
  const double enough =
      std::max(duals.lower_bound, least_force_ratio(norm(), duals)) - kBalancingLoss * tolerance;

  Proof own = duals;
  std::erase_if(own.multipliers, [&](const Multiplier& dual) {
    return dual.constraint >= std::ssize(frame_->constraint_units);
  });
  Proof best = own;
  best.lower_bound =
      std::max(0.0, scaled_error(program_bound(stated, stated_duals(own), stated.ranges)));
  std::size_t last_count = 0;
  for (const double negligible : kNegligibleDuals) {
    if (best.lower_bound >= enough) return best;
    Proof fewer = without_small(rows_, own, negligible);
    const std::size_t count = fewer.forces.size() + fewer.multipliers.size();
    if (count == std::exchange(last_count, count)) continue;
    fewer = balanced_alone(std::move(fewer), enough);
    if (fewer.lower_bound > best.lower_bound) best = std::move(fewer);
  }
  if (best.lower_bound >= enough) return best;
  const bool is_held = std::isfinite(duals.lower_bound) &&
                       duals.lower_bound > best.lower_bound + tolerance &&
                       pull(duals, duals.lower_bound, false) > kBalancingLoss * tolerance &&
                       imbalance_of(rows_, duals) <= kIterationImbalance;
  if (is_held) return duals;
  if (frame_->patience > 0 && --frame_->patience == 0) frame_->has_given_up = true;
  if (frame_->has_given_up && std::isfinite(enough)) {
    duals.lower_bound = enough;
    return duals;
  }
  return best;
}

Proof ScaledProgram::refutation() const {
  for (Proof& duals : refuting_duals(rows_, frame_->deadline, make_system)) {
    if (frame_->deadline.expired()) break;
    if (Proof proof = prove(std::move(duals)); proof.lower_bound == kInfinity) return proof;
  }
  return {};
}

}  // namespace linf
