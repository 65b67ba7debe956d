// The rows of a user's program as the solver sees them. Its proofs are in scaled_proof.cc.
#include "fractional/general/scaled_program.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/compensated_sum.h"
#include "base/indices.h"
#include "conic/dense_system.h"
#include "fractional/general/equilibrium.h"
#include "fractional/general/sparse_program.h"
#include "fractional/working_set.h"

namespace linf {
namespace {

/// A stated limit within this many times the solver's reach serves in its place.
constexpr double kNearEnoughLimit = 1e3;
/// Those of a stated row ascend in their variables.
using Terms = std::vector<std::pair<int, double>>;

Terms terms_in_y(std::span<const AffineForms::Term> given, const Scaling& scaling) {
  Terms terms;
  terms.reserve(given.size());
  for (const auto& [j, coefficient] : given) {
    terms.emplace_back(j, coefficient.lo * scaling.variables[j]);
  }
  if (scaling.basis.size() == 0 || terms.empty()) return terms;
  Terms turned;
  for (int column = terms.front().first; column < scaling.basis.cols(); ++column) {
    CompensatedSum sum;
    for (const auto& [j, coefficient] : terms) sum.add(coefficient, scaling.basis(j, column));
    turned.emplace_back(column, sum.value().middle());
  }
  return turned;
}

/// a - factor b.
Terms less_multiple(Terms a, double factor, const Terms& b) {
  if (factor == 0) return a;
  const std::size_t own = a.size();
  for (std::size_t i = 0; const auto& [j, coefficient] : b) {
    while (i < own && a[i].first < j) ++i;
    if (i < own && a[i].first == j) {
      a[i].second -= factor * coefficient;
    } else {
      a.emplace_back(j, -factor * coefficient);
    }
  }
  return a;
}

}  // namespace

std::unique_ptr<NewtonSystem> ScaledProgram::make_system(std::size_t variables,
                                                         const AffineForms& ratios,
                                                         const AffineForms& constraints,
                                                         bool is_signed) {
  // Beyond this the sparse system's vector kernels and threads gain more, even on a full matrix.
  constexpr std::size_t kMaxDenseVariables = 1000;
  return variables <= kMaxDenseVariables && is_small_or_full(variables, ratios, constraints)
             ? make_dense_system(variables, ratios, constraints, is_signed)
             : make_sparse_system(variables, ratios, constraints, is_signed);
}

ScaledProgram::ScaledProgram(const StatedProgram& stated, Scaling units, double tolerance,
                             Deadline& deadline)
    : frame_(std::make_shared<Frame>(Frame{stated, std::move(units), tolerance, deadline, {}})),
      rows_{.variables = stated.variables,
            .norm = stated.is_signed ? Norm::box : stated.norm,
            .depths = scaling().depths,
            .homogeneous = false},
      stated_ratios_(first_indices(stated.ratios)) {
  const AffineForms& given = stated.rows;
  frame_->is_homogeneous = stated.min_denominator > 0 && std::isfinite(stated.max_denominator) &&
                           std::ranges::all_of(first_indices(stated.first_limit), [&](int row) {
                             return given.offset(row).is_zero();
                           });
  const auto at_origin = [&](std::size_t row) {
    return scaling().origin.empty() ? given.offset(row).lo
                                    : exact_value(given, row, scaling().origin);
  };
  const auto write = [&](AffineForms& forms, const Terms& terms, double offset, double unit) {
    for (const auto& [j, coefficient] : terms) forms.add(j, coefficient / unit);
    forms.end_row(offset / unit);
  };
  for (std::size_t row = 0; row < stated.first_constraint(); row += 3) {
    const double unit = scaling().denominators[row / 3];
    const Terms g = terms_in_y(given.terms(row + 2), scaling());
    const double level = scaling().level;
    write(rows_.ratios, less_multiple(terms_in_y(given.terms(row), scaling()), level, g),
          at_origin(row) - level * at_origin(row + 2), unit * scaling().error);
    write(rows_.ratios, terms_in_y(given.terms(row + 1), scaling()), at_origin(row + 1),
          unit * scaling().error);
    write(rows_.ratios, g, at_origin(row + 2), unit);
  }
  for (std::size_t row = stated.first_constraint(); row < given.size(); ++row) {
    const Terms terms = terms_in_y(given.terms(row), scaling());
    double size = 0;
    for (const auto& [j, coefficient] : terms) size = std::max(size, std::abs(coefficient));
    // 0 <= 0 would leave the iteration no interior.
    const double offset = size == 0 && given.offset(row).is_zero() ? 1 : at_origin(row);
    write(rows_.constraints, terms, offset,
          frame_->constraint_units.emplace_back(unit_for(size > 0 ? size : std::abs(offset))));
  }
  for (const int j : first_indices(stated.variables)) {
    for (const double direction : {-1.0, 1.0}) {
      if (needs_limit(j, direction))
        write(rows_.constraints, {{j, -direction}}, scaling().reach, 1);
    }
  }
}

bool ScaledProgram::needs_limit(std::size_t j, double direction) const {
  const auto [lo, hi] = frame_->stated.ranges.variables[j];
  return scaling().basis.size() > 0 ||
         (direction > 0 ? hi : -lo) > kNearEnoughLimit * scaling().reach * scaling().variables[j];
}

ScaledProgram::ScaledProgram(const ScaledProgram& whole, std::span<const int> ratios)
    : frame_(whole.frame_),
      rows_{.variables = whole.variables(),
            .norm = whole.norm(),
            .depths = whole.depth_range(),
            .constraints = whole.rows_.constraints,
            .homogeneous = false} {
  for (const int ratio : ratios) {
    for (int i = 0; i < 3; ++i) rows_.ratios.copy_row(whole.rows_.ratios, 3 * ratio + i);
    stated_ratios_.push_back(whole.stated_ratios_[ratio]);
  }
}

std::unique_ptr<Program> ScaledProgram::restricted(std::span<const int> ratios) const {
  return std::unique_ptr<Program>(new ScaledProgram(*this, ratios));
}

std::unique_ptr<WorkingSet> ScaledProgram::working_set() {
  std::unique_ptr<WorkingSet> set = Program::working_set();
  const std::vector<double> start = start_.empty() ? cold_start() : start_;
  if (!start.empty()) (void)set->extend(start, kInfinity);
  return set;
}

/// The least-squares point with every z at the middle of its range, or empty if the origin will do.
/// Where denominators vanish at the origin, a descent from it can seem to have no error for dozens
/// of steps.
std::vector<double> ScaledProgram::cold_start() const {
  constexpr double kConstraintWeight = 1e-3;  // They only fix what the denominators leave free.
  const auto has_offset = [&](int k) { return rows_.ratios.offset(3 * k + 2).lo > 0; };
  if (std::ranges::all_of(first_indices(ratios()), has_offset)) return {};
  const auto system = make_system(variables(), rows_.ratios, rows_.constraints, false);
  const BlockLayout& layout = system->layout();
  Blocks<6> weights(layout.packs());
  Blocks<3> load(layout.packs());
  const double middle = std::sqrt(rows_.depths.min * rows_.depths.max);
  for (std::size_t k = 0; k < ratios(); ++k) {
    weights(k, kDiagonalEntries[2]) = 1 / (middle * middle);
    load(k, 2) = (middle - rows_.ratios.offset(3 * k + 2).lo) / (middle * middle);
  }
  for (std::size_t i = 0; i < layout.constraints; ++i) {
    const double offset = rows_.constraints.offset(i).lo;
    const double slack = std::max(std::abs(offset), 1.0);
    const std::size_t slot = layout.ratio_packs * kPackSize + i / 3;
    const double weight = kConstraintWeight / (slack * slack);
    weights(slot, kDiagonalEntries[i % 3]) = weight;
    load(slot, i % 3) = weight * (slack - offset);
  }
  if (!system->factor(weights, 1e-9, frame_->deadline)) return {};
  std::vector<double> y(variables());
  Blocks<3> change(layout.packs());
  system->solve(load, y, change);
  return y;
}

NewtonSystem& ScaledProgram::system(Deadline& /*deadline*/) {
  if (!system_) {
    system_ =
        make_system(rows_.variables, rows_.ratios, rows_.constraints, frame_->stated.is_signed);
  }
  return *system_;
}

bool ScaledProgram::gains_from_long_double() const {
  return !is_small_or_full(rows_.variables, rows_.ratios, rows_.constraints);
}

double ScaledProgram::scaled_error(double error) const {
  return (error - scaling().level) / scaling().error;
}

double ScaledProgram::stated_error(double error) const {
  return scaling().level + scaling().error * error;
}

std::vector<double> ScaledProgram::scaled_point(std::span<const double> x) const {
  std::vector<double> y(x.size());
  for (std::size_t j = 0; j < x.size(); ++j) {
    y[j] = (x[j] - (scaling().origin.empty() ? 0 : scaling().origin[j])) / scaling().variables[j];
  }
  const Eigen::MatrixXd& basis = scaling().basis;
  if (basis.size() == 0 || y.empty()) return y;
  for (Eigen::Index j = basis.cols(); j-- > 0;) {
    y[j] /= basis(j, j);
    for (Eigen::Index i = 0; i < j; ++i) y[i] -= basis(i, j) * y[j];
  }
  return y;
}

std::vector<double> ScaledProgram::stated_point(std::span<const double> y) const {
  std::vector<double> x(y.begin(), y.end());
  const Eigen::MatrixXd& basis = scaling().basis;
  for (Eigen::Index i = 0; i < basis.rows() && !y.empty(); ++i) {
    CompensatedSum sum;
    sum.add(scaling().origin[i], 1 / scaling().variables[i]);
    for (Eigen::Index j = i; j < basis.cols(); ++j) sum.add(basis(i, j), y[j]);
    x[i] = sum.value().middle();
  }
  std::ranges::transform(x, scaling().variables, x.begin(), std::multiplies());
  return x;
}

bool ScaledProgram::is_feasible(std::span<const double> y, std::span<const double> depths) const {
  // A variable next to 0 is as exact as the largest, if that is of about its own unit.
  constexpr double kMinSize = 1e-6;
  // A variable far larger than its unit gets only the tolerance that its rounding needs.
  constexpr double kRounding = 1e-14;
  const auto in_range = [&](double depth) {
    return depth >= rows_.depths.min * (1 - kFeasibility) &&
           depth <= rows_.depths.max * (1 + kFeasibility);
  };
  if (!std::ranges::all_of(depths, in_range)) return false;
  const StatedProgram& stated = frame_->stated;
  const std::vector<double>& units = scaling().natural;
  const std::vector<double> x = stated_point(y);
  double least_size = kMinSize;
  for (std::size_t j = 0; j < x.size(); ++j) {
    least_size = std::max(least_size, std::min(std::abs(x[j]) / units[j], 1.0));
  }
  for (std::size_t row = stated.first_constraint(); row < stated.rows.size(); ++row) {
    double room = kFeasibility * std::abs(stated.rows.offset(row).lo);
    for (const auto& [j, coefficient] : stated.rows.terms(row)) {
      const double size = std::abs(x[j]);
      room += std::abs(coefficient.lo) *
              (kFeasibility * std::clamp(size, least_size * units[j], units[j]) + kRounding * size);
    }
    if (!(stated.rows.value(row, x) >= -room)) return false;
  }
  return true;
}

Evaluation ScaledProgram::evaluate(std::span<const double> y) const {
  Evaluation at{LargeVector<double>(ratios()), LargeVector<double>(ratios()), -kInfinity};
  for (std::size_t k = 0; k < ratios(); ++k) {
    const double u = rows_.ratios.value(3 * k, y);
    at.depths[k] = rows_.ratios.value(3 * k + 2, y);
    at.errors[k] = ratio_error(rows_.norm, u, rows_.ratios.value(3 * k + 1, y), at.depths[k]);
    if (frame_->stated.is_signed && u < 0 && std::isfinite(at.errors[k])) at.errors[k] *= -1;
    at.max_error = std::max(at.max_error, at.errors[k]);
  }
  if (!is_feasible(y, at.depths)) at.max_error = kInfinity;
  return at;
}

ScaledProgram::NearestLimit ScaledProgram::nearest_limit(std::span<const double> y) const {
  const StatedProgram& stated = frame_->stated;
  NearestLimit nearest;
  const auto consider = [&](double nearness, bool is_stated, const char* motion) {
    if (nearness > nearest.nearness) nearest = {nearness, is_stated, motion};
  };
  for (std::size_t j = 0; const double value : stated_point(y)) {
    if (needs_limit(j, y[j])) consider(std::abs(y[j]) / scaling().reach, false, "x grows");
    consider(std::abs(value) / stated.variable_bound, true, "x grows to variable_bound");
    ++j;
  }
  const double nearness = rows_.depths.min / std::ranges::min(evaluate(y).depths);
  if (stated.min_denominator == 0) {
    consider(nearness, false, "a denominator nears 0");
  } else if (std::isinf(stated.max_denominator)) {
    consider(nearness, true, "a denominator falls to min_denominator");
  }
  return nearest;
}

}  // namespace linf
