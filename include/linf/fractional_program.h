#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <limits>
#include <string>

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
///   over      X = {x : C x <= d,  |x_j| <= variable_bound,  g_k(x) >= min_denominator}.
///
/// The norm is Options::norm. Write an equality as two inequalities.
struct FractionalProgram {
  AffineRows numerator_u;
  /// With no rows, f_k = |u_k|.
  AffineRows numerator_v;
  AffineRows denominator;
  /// C and d. May have no rows.
  SparseMatrix constraint_matrix;
  Eigen::VectorXd constraint_bound;
  /// These two make X compact and the ratios defined on it.
  double variable_bound = 1e6;
  double min_denominator = 1e-6;

  /// Throws an Error that names the first mismatched size or non-finite number.
  void validate() const;
};

/// Indices in the summary count ratios.
struct FractionalResult : Summary {
  /// Empty if no feasible point was found.
  Eigen::VectorXd x;
};

/// Solves the program over the points of X whose largest denominator is at most
/// Options::max_depth_ratio times their smallest. The status is infeasible if there are none, and
/// not_attained if the error keeps falling until x reaches variable_bound.
[[nodiscard]] FractionalResult solve_fractional(const FractionalProgram& program,
                                                const Options& options = {});

/// The outcome of one convex subproblem at a fixed gamma.
struct SubproblemResult {
  /// Optimal if it was solved; infeasible if it provably has no feasible point.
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

/// Q_gamma: minimises w over X subject to f_k(x) - gamma g_k(x) <= w, to Options::tolerance.
[[nodiscard]] SubproblemResult solve_parametric(const FractionalProgram& program, double gamma,
                                                const Options& options = {});

/// P_gamma: finds a point of X with f_k(x) <= gamma g_k(x) for every k. If there is none, the
/// status is infeasible and the duals are the proof.
[[nodiscard]] SubproblemResult solve_feasibility(const FractionalProgram& program, double gamma,
                                                 const Options& options = {});

}  // namespace linf
