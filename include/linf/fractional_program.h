#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <limits>
#include <string>
#include <utility>
#include <vector>

#include "linf/options.h"
#include "linf/summary.h"

namespace linf {

using SparseMatrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;

/// The functions matrix * x + offset, one per row. An empty offset is zero.
struct AffineRows {
  SparseMatrix matrix;
  Eigen::VectorXd offset;
};

/// The generalised fractional program
///
///   minimise  max_k  f_k(x) / g_k(x),   f_k = ||(u_k(x), v_k(x))||,   g_k = denominator_k(x),
///   over      X = {x : C x <= d,  every g_k(x) > 0,  and the limits below, if any are set}.
///
/// The norm is Options::norm. Write an equality as two inequalities.
struct FractionalProgram {
  AffineRows numerator_u;
  /// With no rows, f_k = |u_k|.
  AffineRows numerator_v;
  /// With no rows, g_k = 1.
  AffineRows denominator;
  /// C and d. May have no rows.
  SparseMatrix constraint_matrix;
  Eigen::VectorXd constraint_bound;
  /// |x_j| <= variable_bound, and min_denominator <= g_k <= max_denominator.
  double variable_bound = std::numeric_limits<double>::infinity();
  double min_denominator = 0;
  double max_denominator = std::numeric_limits<double>::infinity();
  /// f_k = u_k, with its sign, so the optimum may be negative. There is then no numerator_v. One
  /// such ratio with no denominator is a linear objective.
  bool signed_numerators = false;

  /// Throws an Error that names the first mismatched size or non-finite number.
  void validate() const;
};

/// Indices in the summary count ratios.
struct FractionalResult : Summary {
  /// Empty if no feasible point was found.
  Eigen::VectorXd x;
  /// Infinite if lower_bound is proved over all of X. Otherwise it is proved where no variable is
  /// over this many times as large as in x, and no denominator so many times as small. A warning
  /// then says so.
  double reach = std::numeric_limits<double>::infinity();
};

/// The outcome of one convex subproblem at a fixed gamma.
struct SubproblemResult {
  /// Optimal if it was solved; infeasible if it provably has no feasible point; not_attained if w
  /// falls without end, and x is then far along the way.
  Status status = Status::not_solved;
  std::string message;
  /// Empty if no feasible point was found.
  Eigen::VectorXd x;
  /// max_k f_k(x) - gamma g_k(x).
  double w = std::numeric_limits<double>::infinity();
  /// The duals of the ratios, which sum to 1, and of the rows of C x <= d. None is negative.
  Eigen::VectorXd lambda;
  Eigen::VectorXd mu;
  int newton_steps = 0;
};

// How Eigen allocates depends on compiler flags such as -march. So the library returns plain
// vectors, and the functions below make Eigen's on the caller's side.
namespace detail {

struct PlainFractionalResult : Summary {
  std::vector<double> x;
  double reach = std::numeric_limits<double>::infinity();
};

struct PlainSubproblemResult {
  Status status = Status::not_solved;
  std::string message;
  std::vector<double> x;
  double w = std::numeric_limits<double>::infinity();
  std::vector<double> lambda;
  std::vector<double> mu;
  int newton_steps = 0;
};

PlainFractionalResult plain_fractional(const FractionalProgram& program, const Options& options);
PlainSubproblemResult plain_parametric(const FractionalProgram& program, double gamma,
                                       const Options& options);
PlainSubproblemResult plain_feasibility(const FractionalProgram& program, double gamma,
                                        const Options& options);

inline Eigen::VectorXd with_eigen(const std::vector<double>& values) {
  return Eigen::VectorXd::Map(values.data(), static_cast<Eigen::Index>(values.size()));
}

inline SubproblemResult with_eigen(PlainSubproblemResult plain) {
  return {plain.status,      std::move(plain.message), with_eigen(plain.x),
          plain.w,           with_eigen(plain.lambda), with_eigen(plain.mu),
          plain.newton_steps};
}

}  // namespace detail

/// Solves the program over X; Options::max_depth_ratio plays no part. The status is infeasible if X
/// is provably empty, and not_attained if the error keeps falling as x runs away, or until
/// variable_bound or a lone min_denominator stops it.
[[nodiscard]] inline FractionalResult solve_fractional(const FractionalProgram& program,
                                                       const Options& options = {}) {
  const detail::PlainFractionalResult plain = detail::plain_fractional(program, options);
  return {plain, detail::with_eigen(plain.x), plain.reach};
}

/// Q_gamma: minimises w over X subject to f_k(x) - gamma g_k(x) <= w, to Options::tolerance.
[[nodiscard]] inline SubproblemResult solve_parametric(const FractionalProgram& program,
                                                       double gamma, const Options& options = {}) {
  return detail::with_eigen(detail::plain_parametric(program, gamma, options));
}

/// P_gamma: finds a point of X with f_k(x) <= gamma g_k(x) for every k. If there is none, the
/// status is infeasible and the duals are the proof.
[[nodiscard]] inline SubproblemResult solve_feasibility(const FractionalProgram& program,
                                                        double gamma, const Options& options = {}) {
  return detail::with_eigen(detail::plain_feasibility(program, gamma, options));
}

}  // namespace linf
