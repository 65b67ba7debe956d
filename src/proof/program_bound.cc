// Summing every row times its dual gives, for any x,
//
//   sum_k (p_k . r_k + q_k g_k) + sum_i mu_i s_i = e . x + c,
//
// where s_i >= 0 are the constraints and e is the imbalance. Let P_k be the dual norm of p_k, or
// for a signed numerator -p_k, which must not be negative. If every ratio at x is below gamma,
//
//   sum_k (q_k - gamma P_k) g_k < e . x + c.
//
// So gamma is a lower bound if that fails for all x and g in their ranges. Where a variable has no
// range, e_j must be exactly 0, which doubles seldom give. Let M be the rows times their weights W,
// and T any square matrix for which M T has no singular value below 1/2. Then some d has
// M^T d = -e and |d| <= 2 |T^T e|, and the duals plus W d balance exactly. If the exact rank of M
// is r, it is enough to balance r independent columns.
#include "proof/program_bound.h"

#include <Eigen/QR>
#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numeric>

#include "base/compensated_sum.h"
#include "base/indices.h"
#include "base/norms.h"
#include "proof/exact_rank.h"

namespace linf {
namespace {

/// Rows times columns squared: about a second.
constexpr double kMaxBalancingWork = 2e9;
/// A pivot below this fraction of the first marks a column that may depend on the others.
constexpr double kDependentPivot = 1e-13;

/// At least a b for every a in `factor` and b in `range`, whose ends may be infinite.
double largest_product(Interval factor, Interval range) {
  if (!factor.finite()) return kInfinity;
  double largest = -kInfinity;
  for (const double a : {factor.lo, factor.hi}) {
    const double b = a > 0 ? range.hi : range.lo;
    if (a != 0 && !std::isfinite(b)) return kInfinity;
    const double product = a == 0 ? 0 : (Interval(a) * b).hi;
    if (std::isnan(product)) return kInfinity;
    largest = std::max(largest, product);
  }
  return largest;
}

/// At least a + b. Either may be infinite.
double upper_sum(double a, double b) {
  const Interval sum = Interval(a) + b;
  return sum.finite() ? sum.hi : kInfinity;
}

/// The largest double in [low, high] that passes a test which `low` passes and large ones fail.
template <typename Test>
double largest_passing(double low, double high, const Test& passes) {
  // Doubles of one sign are in the order of their bits.
  const auto place = [](double value) {
    const auto bits = std::bit_cast<std::int64_t>(std::abs(value));
    return value < 0 ? -bits : bits;
  };
  while (std::nextafter(low, high) < high) {
    const std::int64_t between = std::midpoint(place(low), place(high));
    const double middle = (between < 0 ? -1 : 1) * std::bit_cast<double>(std::abs(between));
    (passes(middle) ? low : high) = middle;
  }
  return low;
}

/// Duals, and the e and c that they give.
struct DualSum {
  DualSum(const StatedProgram& stated, std::span<const double> values,
          std::span<const double> changes = {})
      : program(stated), duals(values.begin(), values.end()) {
    std::vector<CompensatedSum> sums(program.variables + 1);
    for (const std::span<const double> part : {values, changes}) {
      for (std::size_t row = 0; row < part.size(); ++row) {
        if (part[row] == 0) continue;
        for (const auto& term : program.rows.terms(row)) {
          sums[term.variable].add(part[row], term.coefficient.lo);
        }
        sums.back().add(part[row], program.rows.offset(row).lo);
      }
    }
    for (std::size_t row = 0; row < changes.size(); ++row) duals[row] += changes[row];
    constant = sums.back().value();
    for (std::size_t j = 0; j < program.variables; ++j) imbalance.push_back(sums[j].value());
  }

  /// Lets one dual be anywhere within `radius` of its value.
  void blur(int row, double radius) {
    const Interval change(-radius, radius);
    duals[row] += change;
    constant += change * program.rows.offset(row);
    for (const auto& term : program.rows.terms(row)) {
      imbalance[term.variable] += change * term.coefficient;
    }
  }

  [[nodiscard]] double bound(const ProgramRanges& ranges) const;

  const StatedProgram& program;
  std::vector<Interval> duals;
  std::vector<Interval> imbalance;
  Interval constant;
};

double DualSum::bound(const ProgramRanges& ranges) const {
  constexpr double kFarthest = 1e150;  // Its products do not overflow.
  const double trivial = program.trivial_bound();
  const auto is_negative = [](Interval dual) { return !(dual.lo >= 0); };
  if (std::ranges::any_of(std::span(duals).subspan(program.first_constraint()), is_negative)) {
    return trivial;
  }
  double work = constant.finite() ? constant.hi : kInfinity;
  for (std::size_t j = 0; j < program.variables; ++j) {
    work = upper_sum(work, largest_product(imbalance[j], ranges.variables[j]));
  }
  if (!std::isfinite(work)) return trivial;

  struct Term {
    Interval p;
    Interval q;
    Interval denominator;
  };
  std::vector<Term> terms;
  for (std::size_t k = 0; k < program.ratios; ++k) {
    const Interval u = duals[3 * k];
    const Interval v = duals[3 * k + 1];
    Interval p = -u;
    if (!program.is_signed && !(u.is_zero() && v.is_zero())) {
      p = length_bound(dual(program.norm), u, v);
    }
    if (is_negative(p)) return trivial;
    const Interval q = duals[3 * k + 2];
    if (!p.is_zero() || !q.is_zero()) terms.push_back({p, q, ranges.denominators[k]});
  }
  // At least the right side less the left.
  const auto shortfall = [&](double gamma) {
    double sum = work;
    for (const auto& [p, q, denominator] : terms) {
      sum = upper_sum(sum, largest_product(gamma * p - q, denominator));
    }
    return sum;
  };
  if (std::ranges::all_of(terms, [](const Term& term) { return term.p.is_zero(); })) {
    // Farkas' lemma. A denominator never reaches 0.
    const auto is_strict = [](const Term& term) {
      return term.q.lo > 0 && term.denominator.lo == 0;
    };
    const double left = shortfall(0);
    return left < 0 || (left == 0 && std::ranges::any_of(terms, is_strict)) ? kInfinity : trivial;
  }
  const auto holds = [&](double gamma) { return shortfall(gamma) <= 0; };
  const double lowest = std::max(trivial, -kFarthest);
  const bool acts = std::ranges::any_of(terms, [](const Term& term) { return term.p.lo > 0; });
  return acts && holds(lowest) ? largest_passing(lowest, kFarthest, holds) : trivial;
}

/// The ranges already say all that a constraint on one variable does, with the best dual.
std::vector<double> without_ranges(const StatedProgram& program, std::span<const double> duals) {
  std::vector<double> rest(duals.begin(), duals.end());
  for (std::size_t row = program.first_constraint(); row < rest.size(); ++row) {
    if (program.rows.terms(row).size() == 1) rest[row] = 0;
  }
  return rest;
}

/// The coefficients of the wanted variables in the rows that have a weight, where there are any.
struct LoadedPart {
  LoadedPart(const StatedProgram& program, std::span<const double> weights,
             const std::vector<bool>& is_wanted) {
    std::vector<int> column_of(program.variables, -1);
    for (const int row : first_indices(weights.size())) {
      if (!(weights[row] > 0)) continue;
      for (const auto& [variable, coefficient] : program.rows.terms(row)) {
        if (!is_wanted[variable]) continue;
        if (rows.empty() || rows.back() != row) rows.push_back(row);
        if (column_of[variable] >= 0) continue;
        column_of[variable] = static_cast<int>(variables.size());
        variables.push_back(variable);
      }
    }
    const auto width = static_cast<double>(variables.size());
    if (static_cast<double>(rows.size()) * width * width > kMaxBalancingWork) return;
    matrix.setZero(std::ssize(rows), std::ssize(variables));
    for (int i = 0; i < std::ssize(rows); ++i) {
      for (const auto& [variable, coefficient] : program.rows.terms(rows[i])) {
        if (is_wanted[variable]) matrix(i, column_of[variable]) = coefficient.lo;
      }
    }
  }

  std::vector<int> rows;
  std::vector<int> variables;
  /// Empty if it would be too large.
  Eigen::MatrixXd matrix;
};

/// Whether M T has no singular value below 1/2, for the exact M of which `weighted` is the
/// rounding. `product` is the computed M T. A sum of n products is within n epsilon of the sum of
/// their sizes.
bool is_near_orthogonal(const Eigen::MatrixXd& weighted, const Eigen::MatrixXd& inverse,
                        const Eigen::MatrixXd& product) {
  constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
  // The computed product then has none below 0.94. What is left over 1/2 covers the rounding of
  // these two norms and of the Gram matrix, and any underflow, many times over.
  constexpr double kSlack = 0.1;
  const Eigen::Index size = inverse.cols();
  const Eigen::MatrixXd gram = product.transpose() * product;
  const Eigen::MatrixXd sizes = weighted.cwiseAbs() * inverse.cwiseAbs();
  return (gram - Eigen::MatrixXd::Identity(size, size)).norm() < kSlack &&
         static_cast<double>(size + 1) * kEpsilon * sizes.norm() < kSlack &&
         inverse.lpNorm<Eigen::Infinity>() < 1 / Interval::kUnderflow;
}

/// The bound once the wanted variables are in exact balance.
double bound_balancing(const StatedProgram& program, std::span<const double> duals,
                       std::span<const double> weights, const std::vector<bool>& is_wanted,
                       const ProgramRanges& ranges) {
  const LoadedPart part(program, weights, is_wanted);
  if (part.matrix.size() == 0) return program.trivial_bound();
  const Eigen::VectorXd row_weights = Eigen::VectorXd::NullaryExpr(
      part.matrix.rows(), [&](Eigen::Index i) { return weights[part.rows[i]]; });
  const Eigen::MatrixXd all_columns = row_weights.asDiagonal() * part.matrix;
  const Eigen::VectorXd units = all_columns.colwise().norm().cwiseInverse();
  Eigen::ColPivHouseholderQR<Eigen::MatrixXd> qr(all_columns * units.asDiagonal());
  const Eigen::Index rank = qr.setThreshold(kDependentPivot).rank();
  const bool is_exact_rank = rank == part.matrix.cols() || exact_rank(part.matrix) == rank;
  const Eigen::VectorXi basis = qr.colsPermutation().indices().head(rank);
  const Eigen::MatrixXd weighted = all_columns(Eigen::indexing::all, basis);
  Eigen::MatrixXd inverse = Eigen::MatrixXd::Identity(rank, rank);
  qr.matrixQR().topLeftCorner(rank, rank).triangularView<Eigen::Upper>().solveInPlace(inverse);
  inverse = units(basis).asDiagonal() * inverse;
  const Eigen::MatrixXd product = weighted * inverse;
  if (!is_near_orthogonal(weighted, inverse, product)) return program.trivial_bound();

  // One step of least squares first leaves almost nothing to enclose.
  const DualSum given(program, duals);
  const Eigen::VectorXd load = Eigen::VectorXd::NullaryExpr(
      rank, [&](Eigen::Index j) { return given.imbalance[part.variables[basis[j]]].middle(); });
  const Eigen::VectorXd step = product * (inverse.transpose() * load);
  std::vector<double> changes(duals.size());
  for (int i = 0; i < step.size(); ++i) changes[part.rows[i]] = -row_weights[i] * step[i];

  DualSum sum(program, duals, changes);
  Interval reach;  // The 1-norm of T^T e.
  for (int column = 0; column < rank; ++column) {
    Interval entry;
    for (int j = 0; j < rank; ++j) {
      entry += inverse(j, column) * sum.imbalance[part.variables[basis[j]]];
    }
    reach += entry.magnitude();
  }
  for (const int row : part.rows) sum.blur(row, (2 * reach * weights[row]).magnitude());
  for (int j = 0; j < (is_exact_rank ? part.matrix.cols() : rank); ++j) {
    sum.imbalance[part.variables[qr.colsPermutation().indices()[j]]] = 0;
  }
  return sum.bound(ranges);
}

}  // namespace

StatedProgram::StatedProgram(const FractionalProgram& program, Norm ratio_norm,
                             std::span<const int> kept)
    : variables(static_cast<std::size_t>(program.numerator_u.matrix.cols())),
      ratios(kept.size()),
      norm(ratio_norm),
      is_signed(program.signed_numerators),
      variable_bound(program.variable_bound),
      min_denominator(program.min_denominator),
      max_denominator(program.max_denominator) {
  const auto copy = [&](const SparseMatrix& matrix, double sign, const Eigen::VectorXd& constants,
                        Eigen::Index row, double if_absent) {
    if (matrix.rows() == 0) return rows.end_row(if_absent);
    for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
      rows.add(entry.index(), sign * entry.value());
    }
    rows.end_row(constants.size() == 0 ? 0 : constants[row]);
  };
  for (const int k : kept) {
    copy(program.numerator_u.matrix, 1, program.numerator_u.offset, k, 0);
    copy(program.numerator_v.matrix, 1, program.numerator_v.offset, k, 0);
    copy(program.denominator.matrix, 1, program.denominator.offset, k, 1);
  }
  for (Eigen::Index i = 0; i < program.constraint_matrix.rows(); ++i) {
    copy(program.constraint_matrix, -1, program.constraint_bound, i, 0);
  }
  first_limit = rows.size();
  for (std::size_t i = 0; i < 2 * variables && std::isfinite(program.variable_bound); ++i) {
    rows.add(static_cast<int>(i / 2), i % 2 == 0 ? -1 : 1);
    rows.end_row(program.variable_bound);
  }

  ranges.variables.assign(variables, {-kInfinity, kInfinity});
  for (std::size_t row = first_constraint(); row < rows.size(); ++row) {
    if (rows.terms(row).size() != 1) continue;
    const auto& [variable, coefficient] = rows.terms(row).front();
    const Interval end = -rows.offset(row) / coefficient;
    Interval& range = ranges.variables[variable];
    if (end.finite() && coefficient.lo > 0) range.lo = std::max(range.lo, end.lo);
    if (end.finite() && coefficient.lo < 0) range.hi = std::min(range.hi, end.hi);
  }
  for (std::size_t row = 2; row < first_constraint(); row += 3) {
    double most = rows.offset(row).hi;
    double minus_least = -most;
    for (const auto& [variable, coefficient] : rows.terms(row)) {
      const Interval range = ranges.variables[variable];
      most = upper_sum(most, largest_product(coefficient, range));
      minus_least = upper_sum(minus_least, largest_product(-coefficient, range));
    }
    ranges.denominators.emplace_back(std::max(min_denominator, -minus_least),
                                     std::min(max_denominator, most));
  }
}

double StatedProgram::trivial_bound() const { return is_signed ? -kInfinity : 0; }

double program_bound(const StatedProgram& program, std::span<const double> duals,
                     const ProgramRanges& ranges) {
  return DualSum(program, without_ranges(program, duals)).bound(ranges);
}

double balanced_program_bound(const StatedProgram& program, std::span<const double> duals,
                              std::span<const double> weights, const ProgramRanges& ranges,
                              double enough) {
  // The argument from the rank needs e to lie in the span of the rows that have a weight.
  for (std::size_t row = 0; row < duals.size(); ++row) {
    const bool is_loaded = duals[row] != 0 && !program.rows.terms(row).empty();
    if (!std::isfinite(weights[row]) || (is_loaded && !(weights[row] > 0))) {
      return program.trivial_bound();
    }
  }
  // First balance only the variables whose ranges are too wide to bound the effect of their
  // imbalance.
  const std::vector<double> fewer = without_ranges(program, duals);
  const DualSum sum(program, fewer);
  std::vector<bool> is_open(program.variables);
  for (std::size_t j = 0; j < program.variables; ++j) {
    const Interval range = ranges.variables[j];
    is_open[j] = (std::isinf(range.lo) && std::isinf(range.hi)) ||
                 std::isinf(largest_product(sum.imbalance[j], range));
  }
  const std::vector<double> fewer_weights = without_ranges(program, weights);
  const std::vector<bool> all(program.variables, true);
  double bound = bound_balancing(program, fewer, fewer_weights, is_open, ranges);
  if (bound < enough && is_open != all) {
    bound = std::max(bound, bound_balancing(program, fewer, fewer_weights, all, ranges));
  }
  if (bound < enough && !std::ranges::equal(fewer_weights, weights)) {
    bound = std::max(bound, bound_balancing(program, duals, weights, all, ranges));
  }
  return bound;
}

double hoped_program_bound(const StatedProgram& program, std::span<const double> duals,
                           double imbalance) {
  DualSum sum(program, duals);
  std::ranges::fill(sum.imbalance, 0);
  // Or the two halves of an equation would seem to contradict each other.
  const double doubt = 4 * std::max(imbalance, std::numeric_limits<double>::epsilon());
  for (std::size_t row = 0; row < duals.size(); ++row) {
    sum.constant += doubt * std::abs(duals[row] * program.rows.offset(row).lo);
  }
  return sum.bound(program.ranges);
}

}  // namespace linf
