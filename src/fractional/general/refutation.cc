// Farkas' lemma. Relax every limit s_i(x) >= 0, those on the depths included, to s_i + v |a_i| >= 0
// and minimise |v|. If that is positive, the multipliers are forces with p = 0 that balance while
// doing positive work. No point is feasible if the bound that they prove is infinite, and only
// then.
#include "fractional/general/refutation.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "fractional/general/sparse_program.h"
#include "fractional/subproblem.h"

namespace linf {
namespace {

/// Multipliers below this fraction of the load are the iteration's residue. A proof is first sought
/// without them, since few rows are easier to balance and to name.
constexpr double kMinLoadFraction = 1e-5;

double weight_of(const AffineForms& forms, std::size_t row) {
  return forms.length(row) > 0 ? forms.length(row) : 1;
}

/// The constraints, then the two limits on each depth. The one ratio is |v| / 1.
ProgramRows relaxed(const ProgramRows& rows) {
  const int v = static_cast<int>(rows.variables);
  ProgramRows result{.variables = rows.variables + 1, .depths = {0.5, 2}, .homogeneous = false};
  result.ratios.add(v, 1);
  for (const double constant : {0, 0, 1}) result.ratios.end_row(constant);
  const auto relax = [&](const AffineForms& forms, std::size_t row, bool upper, double end) {
    result.constraints.add(forms.terms(row), upper);
    result.constraints.add(v, weight_of(forms, row));
    result.constraints.end_row(upper ? end - forms.offset(row) : forms.offset(row) - end);
  };
  for (std::size_t i = 0; i < rows.constraints.size(); ++i) relax(rows.constraints, i, false, 0);
  for (std::size_t row = 2; row < rows.ratios.size(); row += 3) {
    relax(rows.ratios, row, false, rows.depths.min);
    relax(rows.ratios, row, true, rows.depths.max);
  }
  return result;
}

/// The multipliers with at least this fraction of the load on v, as the program's own duals.
Proof duals_above(const ProgramRows& rows, const std::vector<double>& multipliers,
                  double least_load) {
  Proof duals;
  for (std::size_t i = 0; i < rows.constraints.size(); ++i) {
    if (multipliers[i] * weight_of(rows.constraints, i) < least_load) continue;
    duals.multipliers.push_back({static_cast<int>(i), multipliers[i]});
  }
  for (std::size_t k = 0; 3 * k < rows.ratios.size(); ++k) {
    const std::size_t lower = rows.constraints.size() + 2 * k;
    const double q = multipliers[lower] - multipliers[lower + 1];
    if (std::abs(q) * weight_of(rows.ratios, 3 * k + 2) < least_load) continue;
    duals.forces.push_back({.observation = static_cast<int>(k), .q = q});
  }
  std::ranges::stable_sort(duals.forces, {}, [](const Force& force) { return -std::abs(force.q); });
  return duals;
}

}  // namespace

std::vector<Proof> refuting_duals(const ProgramRows& rows, Deadline& deadline,
                                  SystemMaker make_system) {
  // As fine as doubles allow, so that the multipliers of inactive limits fall far below the others.
  const Query finest{.gamma = 0, .accuracy = 1e-12, .relative_accuracy = 1e-8};
  SparseProgram relaxation(relaxed(rows), Deadline::never(), make_system);
  const Answer answer = Subproblem(relaxation, deadline).solve(finest);
  return {duals_above(rows, answer.duals.constraints, kMinLoadFraction),
          duals_above(rows, answer.duals.constraints, 0)};
}

Proof refute(const ProgramRows& rows, Deadline& deadline) {
  const SparseProgram program(rows, deadline);
  Proof best;
  for (Proof& duals : refuting_duals(rows, deadline, make_sparse_system)) {
    if (best.lower_bound == kInfinity || deadline.expired()) break;
    Proof proof = program.prove(std::move(duals));
    if (proof.lower_bound > best.lower_bound) best = std::move(proof);
  }
  return best;
}

void refute_if_unsolved(const ProgramRows& rows, Deadline& deadline, Solution& solution) {
  if (!solution.x.empty() || deadline.expired()) return;
  Proof proof = refute(rows, deadline);
  // A finite bound on all the ratios says nothing of those that were kept.
  if (proof.lower_bound == kInfinity ||
      (solution.removed.empty() && proof.lower_bound > solution.lower_bound)) {
    solution.lower_bound = proof.lower_bound;
    solution.support.clear();
    for (const Force& force : proof.forces) solution.support.push_back(force.observation);
    solution.proof = std::move(proof);
  }
  if (solution.lower_bound == kInfinity) {
    solution.status = Status::infeasible;
    solution.message = "The constraints leave no feasible point.";
    solution.lower_bound = solution.proof.lower_bound = 0;
  } else if (deadline.expired()) {
    solution.status = deadline.reason();
    solution.message = "The solve was stopped before it found a feasible point.";
  } else if (solution.status != Status::degenerate) {
    solution.status = Status::stalled;
    solution.message =
        "No feasible point was found, and rounding error kept it from being proved that there is "
        "none. Any has an error of at least the lower bound.";
  }
}

}  // namespace linf
