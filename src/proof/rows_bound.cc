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
#include "proof/rows_bound.h"

#include <Eigen/LU>
#include <algorithm>
#include <vector>

#include "proof/work_bound.h"

namespace linf {
namespace {

constexpr std::size_t kMaxDenseVariables = 100;

struct Balance {
  std::vector<IntervalForce> forces;
  std::vector<int> ratios;  // Of each force.
  std::vector<Interval> imbalance;
  Interval constant;

  void add(const AffineForms& forms, std::size_t row, Interval dual) {
    for (const auto& term : forms.terms(row)) imbalance[term.variable] += dual * term.coefficient;
    constant += dual * forms.offset(row);
  }
};

Balance sum_rows(const ProgramRows& rows, const Proof& duals) {
  Balance balance{.imbalance = std::vector<Interval>(rows.variables)};
  for (const Force& force : duals.forces) {
    balance.forces.push_back({force.p.x(), force.p.y(), force.q});
    balance.ratios.push_back(force.observation);
    for (int i = 0; i < 3; ++i) {
      balance.add(rows.ratios, 3 * force.observation + i, balance.forces.back()[i]);
    }
  }
  for (const auto& [constraint, value] : duals.multipliers) {
    balance.add(rows.constraints, constraint, value);
  }
  return balance;
}

double charged_bound(const ProgramRows& rows, const Balance& balance) {
  Interval per_scale;
  for (std::size_t j = 0; j < rows.variables; ++j) {
    const Interval imbalance = balance.imbalance[j];
    if (static_cast<int>(j) == rows.scale_variable) {
      per_scale += imbalance;
    } else if (imbalance.magnitude() != 0) {
      per_scale += Interval(imbalance.magnitude()) * rows.variable_bound;
    }
  }
  const Interval scale = rows.scale_variable ? Interval(0, rows.max_scale) : Interval(1);
  return work_bound(balance.forces, balance.constant + per_scale * scale, rows.norm, rows.depths);
}

struct Basis {
  std::vector<int> rows;
  std::vector<int> variables;
};

/// As many independent rows as there are, preferring large forces: those have room for a change.
Basis choose_basis(const ProgramRows& rows, const Balance& balance) {
  const auto height = static_cast<Eigen::Index>(rows.ratios.size());
  Eigen::VectorXd sizes = Eigen::VectorXd::Zero(height / 3);
  for (std::size_t k = 0; k < balance.forces.size(); ++k) {
    for (const Interval& dual : balance.forces[k]) sizes[balance.ratios[k]] += dual.magnitude();
  }
  sizes.array() += 1e-3 * sizes.maxCoeff();
  Eigen::MatrixXd weighted = Eigen::MatrixXd::Zero(height, static_cast<int>(rows.variables));
  for (Eigen::Index row = 0; row < height; ++row) {
    const double weight = sizes[row / 3] / (rows.ratios.length(row) + 1e-100);
    for (const auto& [variable, coefficient] : rows.ratios.terms(row)) {
      weighted(row, variable) += weight * coefficient.middle();
    }
  }
  const Eigen::FullPivLU<Eigen::MatrixXd> lu(weighted);
  const auto rank = static_cast<std::size_t>(lu.rank());
  Basis basis{std::vector<int>(rank), std::vector<int>(rank)};
  for (int row = 0; row < height; ++row) {
    const auto place = static_cast<std::size_t>(lu.permutationP().indices()[row]);
    if (place < rank) basis.rows[place] = row;
  }
  std::copy_n(lu.permutationQ().indices().data(), rank, basis.variables.begin());
  return basis;
}

/// Encloses the change of the basis rows' duals that balances the basis variables; empty on
/// failure.
std::vector<Interval> enclose_change(const ProgramRows& rows, const Basis& basis,
                                     const std::vector<Interval>& imbalance) {
  const int n = static_cast<int>(basis.rows.size());
  if (n == 0) return {};
  std::vector<Interval> transposed(n * n);
  Eigen::MatrixXd middle(n, n);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j) {
      for (const auto& term : rows.ratios.terms(basis.rows[j])) {
        if (term.variable == basis.variables[i]) transposed[i * n + j] += term.coefficient;
      }
      middle(i, j) = transposed[i * n + j].middle();
    }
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

void remove_imbalance(const ProgramRows& rows, Balance& balance) {
  const Basis basis = choose_basis(rows, balance);
  const std::vector<Interval> change = enclose_change(rows, basis, balance.imbalance);
  for (std::size_t i = 0; i < change.size(); ++i) {
    const int ratio = basis.rows[i] / 3;
    const auto k =
        static_cast<std::size_t>(std::ranges::find(balance.ratios, ratio) - balance.ratios.begin());
    if (k == balance.ratios.size()) {
      balance.ratios.push_back(ratio);
      balance.forces.emplace_back();
    }
    balance.forces[k][basis.rows[i] % 3] += change[i];
    balance.add(rows.ratios, basis.rows[i], change[i]);
  }
  for (std::size_t i = 0; i < change.size(); ++i) balance.imbalance[basis.variables[i]] = 0;
}

}  // namespace

double rows_bound(const ProgramRows& rows, const Proof& duals) {
  Balance balance = sum_rows(rows, duals);
  const double charged = charged_bound(rows, balance);
  if (rows.variables > kMaxDenseVariables || duals.forces.empty()) return charged;
  remove_imbalance(rows, balance);
  return std::max(charged, charged_bound(rows, balance));
}

}  // namespace linf
