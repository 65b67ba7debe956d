// Summing every row times its dual gives, for any x,
//
//   sum_k (p_k . r_k + q_k z_k) + sum_i mu_i s_i = e . x + c,
//
// where s_i >= 0 are the constraints and e is the imbalance. So the forces do work of at most
// e . x + c, and work_bound turns any limit on that into a bound on the error. There are two:
//
// - Charge e against the bounds on x. This is always possible where x has bounds.
// - Remove e first, by changing the duals of n independent rows B by the solution of B^T d = -e.
//   With R near the inverse of B^T and G = I - R B^T, d = -R e + G d, which encloses d if |G| < 1.
//   This needs no bounds on x, but is dense.
//
// Duals whose every p is exactly 0 may prove that no point is feasible (Farkas' lemma). Their
// imbalance must be removed by the depths and constraints alone. Those rows seldom span all of x,
// but if their exact rank is n, the n variables in balance hold the others in balance too.
#include "proof/rows_bound.h"

#include <Eigen/LU>
#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "base/indices.h"
#include "proof/exact_rank.h"
#include "proof/work_bound.h"

namespace linf {
namespace {

/// Removing an imbalance takes cubic time. A bound is sought many times a solve, a refutation once.
constexpr std::size_t kMaxDenseVariables = 100;
constexpr std::size_t kMaxRefutedVariables = 300;
constexpr std::size_t kMaxRefutedRows = 3000;

/// A row whose dual may change. Those with most room for a change are chosen first.
struct AdjustableRow {
  const AffineForms* forms;
  int index;
  double room;
};

/// The coefficients of some variables in some rows.
struct DenseRows {
  [[nodiscard]] Interval at(int row, int column) const {
    Interval sum;
    for (const auto& term : rows[row].forms->terms(rows[row].index)) {
      if (term.variable == variables[column]) sum += term.coefficient;
    }
    return sum;
  }

  /// Empty if a coefficient is known only to rounding error.
  [[nodiscard]] std::optional<int> rank_if_exact() const {
    Eigen::MatrixXd matrix(rows.size(), variables.size());
    for (int i = 0; i < matrix.rows(); ++i) {
      for (int j = 0; j < matrix.cols(); ++j) {
        const Interval entry = at(i, j);
        if (!entry.finite() || entry.lo != entry.hi) return {};
        matrix(i, j) = entry.lo;
      }
    }
    return exact_rank(matrix);
  }

  /// A square part that looks invertible: of size `rank`, or as large as there is.
  [[nodiscard]] DenseRows basis(std::optional<int> rank) const {
    Eigen::MatrixXd weighted = Eigen::MatrixXd::Zero(std::ssize(rows), std::ssize(variables));
    for (int i = 0; const auto& [forms, index, room] : rows) {
      for (const auto& [variable, coefficient] : forms->terms(index)) {
        const auto column = std::ranges::lower_bound(variables, variable);
        if (column == variables.end() || *column != variable) continue;
        weighted(i, column - variables.begin()) += room * coefficient.middle();
      }
      ++i;
    }
    const Eigen::FullPivLU<Eigen::MatrixXd> lu(weighted);
    const int size = rank.value_or(lu.rank());
    const int* const columns = lu.permutationQ().indices().data();
    DenseRows square;
    for (int j = 0; j < size; ++j) square.variables.push_back(variables[columns[j]]);
    std::ranges::sort(square.variables);
    for (int i = 0; i < weighted.rows(); ++i) {
      if (lu.permutationP().indices()[i] < size) square.rows.push_back(rows[i]);
    }
    return square;
  }

  std::vector<AdjustableRow> rows;
  /// Ascending.
  std::vector<int> variables;
};

/// Encloses the change of the basis rows' duals that balances the basis variables, and so proves
/// the basis invertible. Empty on failure.
std::vector<Interval> enclose_change(const DenseRows& basis,
                                     const std::vector<Interval>& imbalance) {
  const int n = static_cast<int>(basis.rows.size());
  if (n == 0) return {};
  std::vector<Interval> transposed;
  Eigen::MatrixXd middle(n, n);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j) middle(i, j) = transposed.emplace_back(basis.at(j, i)).middle();
  }
  Eigen::FullPivLU<Eigen::MatrixXd> lu(middle);
  const Eigen::MatrixXd inverse = lu.setThreshold(0).inverse();

  std::vector<Interval> change(n);
  std::vector<Interval> row_sums(n);  // Of |G|.
  double contraction = 0;
  double largest = 0;
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j) {
      Interval entry = i == j ? 1.0 : 0.0;
      for (int k = 0; k < n; ++k) entry -= inverse(i, k) * transposed[k * n + j];
      row_sums[i] += entry.magnitude();
      change[i] -= inverse(i, j) * imbalance[basis.variables[j]];
    }
    contraction = std::max(contraction, row_sums[i].magnitude());
    largest = std::max(largest, change[i].magnitude());
  }
  if (!(contraction <= 0.5)) return {};
  for (int i = 0; i < n; ++i) change[i] += row_sums[i] * Interval(-2 * largest, 2 * largest);
  return change;
}

/// The sum of a program's rows, each times its dual.
class RowSum {
 public:
  RowSum(const ProgramRows& rows, const Proof& duals) : rows_(rows), imbalance_(rows.variables) {
    for (const Force& force : duals.forces) {
      for (int i = 0; i < 3; ++i) {
        add(rows.ratios, 3 * force.observation + i, i < 2 ? force.p[i] : force.q);
      }
    }
    for (const auto& [constraint, value] : duals.multipliers) {
      if (value > 0) add(rows.constraints, constraint, value);
    }
  }

  /// With what imbalance there is charged against the bounds on x.
  [[nodiscard]] double bound() const {
    const auto is_negative = [](const auto& multiplier) { return !(multiplier.second.lo >= 0); };
    if (std::ranges::any_of(multipliers_, is_negative)) return 0;
    Interval per_scale;
    for (std::size_t j = 0; j < rows_.variables; ++j) {
      if (static_cast<int>(j) == rows_.scale_variable) {
        per_scale += imbalance_[j];
      } else if (!imbalance_[j].is_zero()) {
        per_scale += Interval(imbalance_[j].magnitude()) * rows_.variable_bound;
      }
    }
    // The scale may be near 0, so it can only add work.
    Interval work = constant_;
    if (!rows_.scale_variable) {
      work += per_scale;
    } else if (!(per_scale.finite() && per_scale.hi <= 0)) {
      work += per_scale * rows_.max_scale;
    }
    std::vector<IntervalVector> forces;
    for (const auto& [ratio, force] : forces_) forces.push_back(force);
    return work_bound(forces, work, rows_.norm, rows_.depths);
  }

  /// Every variable, in every row of every ratio. Large forces have most room.
  [[nodiscard]] DenseRows ratio_rows() const {
    constexpr double kRoomWithoutForce = 1e-3;  // Low, so that such rows only fill up the rank.
    std::vector<double> sizes(rows_.ratios.size() / 3);
    for (const auto& [ratio, force] : forces_) {
      for (const Interval& dual : force) sizes[ratio] += dual.magnitude();
    }
    const double least = kRoomWithoutForce * std::ranges::max(sizes);
    std::vector<AdjustableRow> rows;
    for (const int row : first_indices(rows_.ratios.size())) {
      const double length = rows_.ratios.length(row);
      if (length > 0) rows.push_back({&rows_.ratios, row, (sizes[row / 3] + least) / length});
    }
    return {std::move(rows), first_indices(rows_.variables)};
  }

  /// The depths and constraints that carry a dual, and their variables but for `left_out`.
  [[nodiscard]] DenseRows loaded_limits(std::optional<int> left_out) const {
    std::vector<AdjustableRow> rows;
    for (const auto& [ratio, force] : forces_) {
      rows.push_back({&rows_.ratios, 3 * ratio + 2, force[2].magnitude()});
    }
    for (const auto& [row, value] : multipliers_) {
      rows.push_back({&rows_.constraints, row, value.magnitude()});
    }
    std::set<int> variables;
    for (const AdjustableRow& row : rows) {
      for (const auto& term : row.forms->terms(row.index)) {
        if (term.variable != left_out) variables.insert(term.variable);
      }
    }
    return {std::move(rows), {variables.begin(), variables.end()}};
  }

  /// The bound once these rows have balanced what they can. A `rank` must be exact, and the rows
  /// must then be all that carry a dual.
  [[nodiscard]] double bound_after_balancing(const DenseRows& adjustable,
                                             std::optional<int> rank = {}) const {
    if (adjustable.rows.empty() || adjustable.variables.empty()) return 0;
    const DenseRows basis = adjustable.basis(rank);
    const std::vector<Interval> change = enclose_change(basis, imbalance_);
    if (change.empty()) return 0;
    RowSum sum = *this;
    for (std::size_t i = 0; i < change.size(); ++i) {
      sum.add(*basis.rows[i].forms, basis.rows[i].index, change[i]);
    }
    for (const int variable : (rank ? adjustable : basis).variables) sum.imbalance_[variable] = 0;
    return sum.bound();
  }

 private:
  void add(const AffineForms& forms, int row, Interval dual) {
    (&forms == &rows_.ratios ? forces_[row / 3][row % 3] : multipliers_[row]) += dual;
    for (const auto& term : forms.terms(row)) imbalance_[term.variable] += dual * term.coefficient;
    constant_ += dual * forms.offset(row);
  }

  const ProgramRows& rows_;
  std::map<int, IntervalVector> forces_;
  std::map<int, Interval> multipliers_;
  std::vector<Interval> imbalance_;
  Interval constant_;
};

/// For duals whose every p is 0.
bool proves_infeasible(const ProgramRows& rows, const RowSum& sum) {
  const auto refutes_without = [&](std::optional<int> variable) {
    const DenseRows limits = sum.loaded_limits(variable);
    return limits.variables.size() <= kMaxRefutedVariables &&
           limits.rows.size() <= kMaxRefutedRows &&
           sum.bound_after_balancing(limits, limits.rank_if_exact()) == kInfinity;
  };
  // The scale is positive, so its sum need not be balanced if it is negative.
  return refutes_without(rows.scale_variable) || (rows.scale_variable && refutes_without({}));
}

}  // namespace

double rows_bound(const ProgramRows& rows, const Proof& duals) {
  const RowSum sum(rows, duals);
  const double charged = sum.bound();
  const auto has_no_p = [](const Force& force) { return force.p.x() == 0 && force.p.y() == 0; };
  if (charged == kInfinity ||
      (std::ranges::all_of(duals.forces, has_no_p) && proves_infeasible(rows, sum))) {
    return kInfinity;
  }
  if (rows.variables > kMaxDenseVariables || duals.forces.empty()) return charged;
  return std::max(charged, sum.bound_after_balancing(sum.ratio_rows()));
}

}  // namespace linf
