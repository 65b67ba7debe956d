// With the duals f of the rows A and diagonal weights W, the least change that makes A^T f zero is
//
//   f -= W A (A^T W A)^-1 A^T f,
//
// which is one solve of a Newton system over the rows that carry a dual.
#include "fractional/general/equilibrium.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace linf {
namespace {

struct WeightedDual {
  double* value;
  double weight;
  std::size_t slot;
  std::size_t component;
};

bool factor_weights(NewtonSystem& system, const std::vector<WeightedDual>& duals,
                    Deadline& deadline) {
  // Few rows seldom span every variable. The refining passes undo what these add.
  constexpr std::array kRegularisations{1e-14, 1e-12, 1e-9};
  Blocks<6> weights(system.layout().packs());
  for (const WeightedDual& dual : duals)
    weights(dual.slot, kDiagonalEntries[dual.component]) = dual.weight;
  return std::ranges::any_of(kRegularisations, [&](double regularisation) {
    return system.factor(weights, regularisation, deadline);
  });
}

/// The duals from `first_multiplier` on must not turn negative. One that does is held at zero.
void remove_imbalance(NewtonSystem& system, std::vector<WeightedDual>& duals,
                      std::size_t first_multiplier, Deadline& deadline) {
  constexpr int kPasses = 3;             // Of iterative refinement: enough to reach rounding error.
  constexpr int kMaxFactorisations = 8;  // Each holds more at zero; a weak bound is still true.
  Blocks<3> values(system.layout().packs());
  Blocks<3> change(system.layout().packs());
  std::vector<double> step(system.layout().variables);
  bool newly_held = true;
  for (int round = 0; newly_held && round < kMaxFactorisations; ++round) {
    if (!factor_weights(system, duals, deadline)) return;
    newly_held = false;
    for (int pass = 0; pass < kPasses && !newly_held; ++pass) {
      for (const WeightedDual& dual : duals) values(dual.slot, dual.component) = *dual.value;
      system.solve(values, step, change);
      for (WeightedDual& dual : duals)
        *dual.value -= dual.weight * change(dual.slot, dual.component);
      for (WeightedDual& dual : std::span(duals).subspan(first_multiplier)) {
        if (*dual.value >= 0) continue;
        *dual.value = dual.weight = 0;
        newly_held = true;
      }
    }
  }
}

}  // namespace

void drop_useless(Proof& duals) {
  std::erase_if(duals.forces, [](const Force& force) {
    return !std::isnormal(force.p.lpNorm<1>() + std::abs(force.q));
  });
  std::erase_if(duals.multipliers, [](const Multiplier& multiplier) {
    return multiplier.value < 0 || !std::isnormal(multiplier.value);
  });
}

Proof balanced(const ProgramRows& rows, Proof duals, double margin, Deadline& deadline,
               SystemMaker make_system) {
  constexpr double kMinRowLength = 1e-100;  // Keeps a weight finite.
  AffineForms ratios;
  AffineForms constraints;
  std::vector<WeightedDual> entries;
  double scale_terms = 0;
  const auto enter = [&](const AffineForms& source, std::size_t row, double& value, double size,
                         AffineForms& target, std::size_t first_slot) {
    const double row_length = source.length(row);
    entries.push_back({&value, row_length > kMinRowLength ? size / row_length : 0,
                       first_slot + target.size() / 3, target.size() % 3});
    target.copy_row(source, row);
    for (const auto& [variable, coefficient] : source.terms(row)) {
      if (variable == rows.scale_variable) scale_terms += std::abs(value) * coefficient.magnitude();
    }
  };
  for (Force& force : duals.forces) {
    const std::size_t row = 3 * force.observation;
    enter(rows.ratios, row, force.p.x(), force.p.norm(), ratios, 0);
    enter(rows.ratios, row + 1, force.p.y(), force.p.norm(), ratios, 0);
    enter(rows.ratios, row + 2, force.q, std::abs(force.q), ratios, 0);
  }
  const std::size_t first_slot = packs_for(duals.forces.size()) * kPackSize;
  for (auto& [constraint, value] : duals.multipliers) {
    enter(rows.constraints, constraint, value, value, constraints, first_slot);
  }
  double reserve = margin * scale_terms;
  if (rows.scale_variable) {
    entries.push_back({&reserve, 0, first_slot + constraints.size() / 3, constraints.size() % 3});
    constraints.add(*rows.scale_variable, 1);
    constraints.end_row();
  }
  remove_imbalance(*make_system(rows.variables, ratios, constraints, false), entries, ratios.size(),
                   deadline);
  return duals;
}

}  // namespace linf
