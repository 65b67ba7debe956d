// Linear algebra on matches, for diagnosing them and for sampling. Points and pixels are normalised
// and homogeneous, one per row.
#pragma once

#include <Eigen/Core>
#include <span>
#include <utility>

#include "linf/options.h"
#include "robust/consensus.h"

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

/// The error of one match under a matrix whose three rows are laid end to end.
[[nodiscard]] double transfer_error(std::span<const double> rows, const Eigen::MatrixXd& points,
                                    const Eigen::MatrixXd& pixels, Eigen::Index match, Norm norm);

/// A matrix from some matches, by the direct linear transform.
class MatrixEstimator final : public Estimator {
 public:
  MatrixEstimator(Eigen::MatrixXd points, Eigen::MatrixXd pixels, Norm norm)
      : points_(std::move(points)), pixels_(std::move(pixels)), norm_(norm) {}

  [[nodiscard]] Sizes sizes() const override;
  void fit(const Samples& samples, std::span<double> matrices) const override;
  void measure(std::span<const int> matches, std::span<const double> matrix,
               std::span<double> errors) const override;

 private:
  Eigen::MatrixXd points_;
  Eigen::MatrixXd pixels_;
  Norm norm_;
};

}  // namespace linf
