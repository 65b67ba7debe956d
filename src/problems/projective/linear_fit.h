// Linear algebra on matches, for diagnosing them and for sampling. Points and pixels are normalised
// and homogeneous, one per row.
#pragma once

#include <Eigen/Core>

namespace linf {

/// The two directions that a set of rows constrains least.
struct NullSpace {
  explicit NullSpace(const Eigen::MatrixXd& rows);

  Eigen::VectorXd direction;
  /// The two smallest singular values, over the largest. Below 1e-7 they are rounding error.
  double smallest = 0;
  double second_smallest = 0;
};

/// Near 0 if the points lie on one line in the plane, or on one plane in space.
[[nodiscard]] double thickness(const Eigen::MatrixXd& points);

/// The equations of the direct linear transform, in the rows of a matrix laid end to end.
[[nodiscard]] Eigen::MatrixXd linear_equations(const Eigen::MatrixXd& points,
                                               const Eigen::MatrixXd& pixels);

/// The fewest matches that determine a projective map of points of this homogeneous size.
constexpr Eigen::Index minimal_matches(Eigen::Index size) { return 3 * size / 2; }

}  // namespace linf
