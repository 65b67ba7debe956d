#include "fractional/general/sparse_program.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace linf {

bool SparseProgram::is_homogeneous() const {
  // The limit on a scale variable is a constant, which does not scale with x.
  return rows_.homogeneous && !rows_.scale_variable;
}

NewtonSystem& SparseProgram::system(Deadline& /*deadline*/) {
  if (!system_) system_ = make_system_(rows_.variables, rows_.ratios, rows_.constraints, false);
  return *system_;
}

bool SparseProgram::is_feasible(std::span<const double> x, std::span<const double> depths) const {
  const auto [nearest, farthest] =
      std::ranges::minmax(depths.empty() ? std::span(&rows_.depths.min, 1) : depths);
  const double unit = rows_.homogeneous ? nearest / rows_.depths.min : 1;
  const double scale = rows_.scale_variable ? x[*rows_.scale_variable] : unit;
  if (!(scale > 0 && nearest >= unit * rows_.depths.min * (1 - kFeasibility) &&
        farthest <= unit * rows_.depths.max * (1 + kFeasibility))) {
    return false;
  }
  for (std::size_t i = 0; i < rows_.constraints.size(); ++i) {
    double value = unit * rows_.constraints.offset(i).middle();
    double size = std::abs(value);
    for (const auto& [variable, coefficient] : rows_.constraints.terms(i)) {
      value += coefficient.middle() * x[variable];
      size += coefficient.magnitude() * std::max(std::abs(x[variable]), scale);
    }
    if (!(value >= -kFeasibility * size)) return false;
  }
  return true;
}

Evaluation SparseProgram::evaluate(std::span<const double> x) const {
  Evaluation result{LargeVector<double>(ratios()), LargeVector<double>(ratios())};
  for (std::size_t k = 0; k < ratios(); ++k) {
    result.depths[k] = rows_.ratios.value(3 * k + 2, x);
    result.errors[k] = ratio_error(rows_.norm, rows_.ratios.value(3 * k, x),
                                   rows_.ratios.value(3 * k + 1, x), result.depths[k]);
    result.max_error = std::max(result.max_error, result.errors[k]);
  }
  if (!is_feasible(x, result.depths)) result.max_error = kInfinity;
  return result;
}

Proof SparseProgram::prove(Proof duals) const {
  // From none to what an ill-conditioned balance leaves. Each costs the bound about its own size.
  constexpr std::array kMargins{0.0, 1e-12, 1e-9, 1e-7};
  constexpr double kSameBound = 1e-9;  // Relative. A smaller fall is rounding.
  drop_useless(duals);
  Proof best;
  for (const double margin : kMargins) {
    Proof proof = balanced(rows_, duals, margin, deadline_, make_system_);
    drop_useless(proof);
    proof.lower_bound = rows_bound(rows_, proof);
    // Once a margin covers the rounding, a wider one only costs.
    if (proof.lower_bound < best.lower_bound * (1 - kSameBound)) break;
    if (proof.lower_bound > best.lower_bound) best = std::move(proof);
    if (!rows_.scale_variable || best.lower_bound == kInfinity || deadline_.poll()) break;
  }
  return best;
}

std::unique_ptr<Program> SparseProgram::restricted(std::span<const int> ratios) const {
  ProgramRows subset{rows_.variables,     rows_.norm,        rows_.depths,         {},
                     rows_.constraints,   rows_.homogeneous, rows_.scale_variable, rows_.max_scale,
                     rows_.variable_bound};
  for (const int ratio : ratios) {
    for (int i = 0; i < 3; ++i) subset.ratios.copy_row(rows_.ratios, 3 * ratio + i);
  }
  return std::make_unique<SparseProgram>(std::move(subset), deadline_, make_system_);
}

}  // namespace linf
