// Sinkhorn's iteration scales rows and columns until the entries of each have a mean size of 1. The
// offsets are one more column, which is then given the unit 1. A ratio's three rows share a factor,
// and all numerators one more. Unlike a fit of logarithms, this is not swayed by a few entries that
// are next to 0, or by a limit of 1e30 that stands for none.
#include "fractional/general/scaling.h"

#include <Eigen/QR>
#include <algorithm>
#include <cmath>
#include <utility>

#include "base/norms.h"
#include "base/quantile.h"

namespace linf {
namespace {

/// The solver's limits, in its units. Wider ones cost digits where a free variable drifts to them.
constexpr double kReach = 1e6;
constexpr double kDepthReach = 1e8;
/// Signed ratios are first taken to lie above minus this many times their typical size.
constexpr double kFirstLevel = 8;

constexpr int kMaxSweeps = 60;
constexpr double kConvergedSweep = 1.05;
/// A limit on one variable that the origin meets may be far from any solution.
constexpr double kLooseLimitWeight = 0.05;

std::vector<double> natural_units(const StatedProgram& program) {
  const AffineForms& rows = program.rows;
  const std::size_t offsets = program.variables;
  const std::size_t numerators = offsets + 1;
  std::vector<double> factors(numerators + 1, 1);
  std::vector<double> sums;
  std::vector<double> counts;
  const auto sweep = [&] {
    sums.assign(factors.size(), 0);
    counts = sums;
    for (std::size_t first = 0, end = 0; first < program.first_limit; first = end) {
      const bool is_ratio = first < program.first_constraint();
      end = first + (is_ratio ? 3 : 1);
      const auto for_each_entry = [&](const auto& visit) {
        for (std::size_t row = first; row < end; ++row) {
          const bool is_numerator = row + 1 < end;
          const double shared = is_numerator ? factors[numerators] : 1;
          for (const auto& [j, coefficient] : rows.terms(row)) {
            visit(j, std::abs(coefficient.lo) * factors[j] * shared, is_numerator);
          }
          const double offset = std::abs(rows.offset(row).lo);
          if (offset > 0) visit(offsets, offset * factors[offsets] * shared, is_numerator);
        }
      };
      double total = 0;
      double count = 0;
      for_each_entry([&](std::size_t /*column*/, double size, bool /*is_numerator*/) {
        total += size;
        ++count;
      });
      if (count < 2 || !std::isnormal(total)) continue;
      const bool is_loose = !is_ratio && count == 2 && rows.offset(first).lo > 0;
      const double weight = is_loose ? kLooseLimitWeight : 1;
      const double factor = weight * count / total;
      for_each_entry([&](std::size_t column, double size, bool is_numerator) {
        sums[column] += factor * size;
        counts[column] += weight;
        sums[numerators] += is_numerator ? factor * size : 0;
        counts[numerators] += is_numerator ? weight : 0;
      });
    }
  };
  // The numerators' factor overlaps the columns', so the two take turns.
  for (int turn = 0, converged = 0; turn < kMaxSweeps && converged < 2; ++turn) {
    sweep();
    ++converged;
    for (std::size_t j = turn % 2 == 0 ? numerators : 0; j < numerators + 1 - turn % 2; ++j) {
      const double change = counts[j] / sums[j];
      if (!std::isnormal(change * factors[j])) continue;
      factors[j] *= change;
      if (std::max(change, 1 / change) > kConvergedSweep) converged = 0;
    }
  }
  std::vector<double> units(program.variables);
  for (std::size_t j = 0; j < units.size(); ++j) {
    units[j] = counts[j] > 0 ? factors[j] / factors[offsets] : 1;
    const auto [lo, hi] = program.ranges.variables[j];
    if (const double most = std::max(-lo, hi); most > 0) units[j] = std::min(units[j], most);
    units[j] = unit_for(std::max({units[j], lo, -hi}));
  }
  return units;
}

/// About the size of a row's value where each |y_j| is about 1.
double row_size(const AffineForms& rows, std::size_t row, std::span<const double> units) {
  double size = std::abs(rows.offset(row).lo);
  for (const auto& [j, coefficient] : rows.terms(row)) {
    size = std::hypot(size, coefficient.lo * units[j]);
  }
  return size;
}

/// The scaling for variables of these units, where the denominators are those at x if there is one.
Scaling scaling_for(const StatedProgram& program, Denominators denominators,
                    std::vector<double> units, std::span<const double> x) {
  const AffineForms& rows = program.rows;
  Scaling scaling{.variables = std::move(units), .reach = kReach};
  const auto size = [&](std::size_t row) { return row_size(rows, row, scaling.variables); };
  for (std::size_t k = 0; k < program.ratios; ++k) {
    scaling.denominators.push_back(
        unit_for(x.empty() ? size(3 * k + 2) : rows.value(3 * k + 2, x)));
  }
  const double typical = sampled_quantile(program.ratios, 0.75, [&](std::size_t k) {
    const double ratio = std::hypot(size(3 * k), size(3 * k + 1)) / size(3 * k + 2);
    return std::isnormal(ratio) ? ratio : std::nan("");
  });
  centre_on_error(program, program.is_signed ? 0 : typical, kFirstLevel * unit_for(typical),
                  scaling);

  // The upper end must lie beyond what the limits on y allow, however small a denominator is at x.
  double headroom = 1;
  for (std::size_t k = 0; k < program.ratios; ++k) {
    headroom = std::max(headroom, unit_for(size(3 * k + 2)) / scaling.denominators[k]);
  }
  scaling.depths = {1 / kDepthReach, kDepthReach * headroom};
  const bool has_min = program.min_denominator > 0;
  const bool has_max = std::isfinite(program.max_denominator);
  if (denominators == Denominators::rescaled && !has_min && !has_max) return scaling;
  // The iteration has one range for all denominators, so a stated range needs them as they are.
  const auto [least, most] = std::ranges::minmax(scaling.denominators);
  std::ranges::fill(scaling.denominators, 1);
  scaling.depths = {std::min(least, program.max_denominator) / kDepthReach,
                    std::max(most * headroom, program.min_denominator) * kDepthReach};
  if (has_min) scaling.depths.min = program.min_denominator;
  if (has_max) scaling.depths.max = program.max_denominator;
  scaling.reach *= std::max({1.0, program.min_denominator / least,
                             has_max ? program.max_denominator / least / std::sqrt(kReach) : 0});
  return scaling;
}

}  // namespace

double unit_for(double size) {
  return std::isnormal(size) && size > 0 ? std::ldexp(1.0, std::ilogb(size)) : 1;
}

void centre_on_error(const StatedProgram& program, double error, double depth, Scaling& scaling) {
  scaling.level = program.is_signed ? error - depth : 0;
  scaling.error = unit_for((error - scaling.level) / kOrdinaryError);
}

void orthogonalise(const StatedProgram& program, std::span<const double> x, Scaling& scaling) {
  // Rows times variables squared. Each of those products is later summed with compensation.
  constexpr double kMaxWork = 3e7;
  constexpr double kIllConditioned = 1e3;
  const auto size = static_cast<Eigen::Index>(program.variables);
  const auto rows = static_cast<Eigen::Index>(program.first_constraint());
  if (static_cast<double>(rows + size) * std::pow(static_cast<double>(size), 2) > kMaxWork) return;
  // The identity stands in for the variables that the ratios leave free.
  Eigen::MatrixXd matrix = Eigen::MatrixXd::Identity(size + rows, size);
  const double share = 1 / std::sqrt(static_cast<double>(program.ratios));
  for (Eigen::Index row = 0; row < rows; ++row) {
    const double unit = scaling.denominators[row / 3] * (row % 3 == 2 ? 1 : scaling.error);
    for (const auto& [j, coefficient] : program.rows.terms(row)) {
      matrix(size + row, j) = share * coefficient.lo * scaling.variables[j] / unit;
    }
  }
  const Eigen::HouseholderQR<Eigen::Ref<Eigen::MatrixXd>> qr(matrix);
  const Eigen::VectorXd pivots = matrix.diagonal().cwiseAbs();
  if (!pivots.allFinite() || pivots.maxCoeff() < kIllConditioned * pivots.minCoeff()) return;
  scaling.basis.setIdentity(size, size);
  matrix.topRows(size).triangularView<Eigen::Upper>().solveInPlace(scaling.basis);
  scaling.origin.assign(x.size(), 0);
  for (Eigen::Index row = 0; row < rows; ++row) {
    if (program.rows.offset(row).is_zero()) continue;
    scaling.origin.assign(x.begin(), x.end());
    break;
  }
}

Scaling natural_scaling(const StatedProgram& program, Denominators denominators) {
  Scaling scaling = scaling_for(program, denominators, natural_units(program), {});
  scaling.natural = scaling.variables;
  return scaling;
}

Scaling wider_scaling(const StatedProgram& program, Denominators denominators, const Scaling& last,
                      std::span<const double> x) {
  std::vector<double> units = last.variables;
  for (std::size_t j = 0; j < units.size(); ++j) {
    units[j] = unit_for(x.empty() ? kBlindGrowth * units[j] : std::max(units[j], std::abs(x[j])));
  }
  Scaling wider = scaling_for(program, denominators, std::move(units), x);
  wider.natural = last.natural;
  if (x.empty() && program.min_denominator == 0) {
    wider.depths.min = std::min(wider.depths.min, last.depths.min / kBlindGrowth / kBlindGrowth);
  }
  return wider;
}

}  // namespace linf
