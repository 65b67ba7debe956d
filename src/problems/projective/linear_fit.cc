#include "problems/projective/linear_fit.h"

#include <Eigen/Eigenvalues>

#include "base/norms.h"

namespace linf {

NullSpace::NullSpace(const Eigen::MatrixXd& rows) {
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> gram(rows.transpose() * rows);
  const Eigen::VectorXd singular = gram.eigenvalues().cwiseMax(1e-300).cwiseSqrt();
  direction = gram.eigenvectors().col(0);
  smallest = singular[0] / singular.maxCoeff();
  second_smallest = singular[1] / singular.maxCoeff();
}

double thickness(const Eigen::MatrixXd& points) {
  return NullSpace(points.rowwise().normalized()).smallest;
}

Eigen::MatrixXd linear_equations(const Eigen::MatrixXd& points, const Eigen::MatrixXd& pixels) {
  const Eigen::Index size = points.cols();
  Eigen::MatrixXd equations = Eigen::MatrixXd::Zero(2 * points.rows(), 3 * size);
  for (Eigen::Index k = 0; k < points.rows(); ++k) {
    const Eigen::RowVectorXd point = points.row(k).normalized();
    for (int i = 0; i < 2; ++i) {
      equations.row(2 * k + i).segment(i * size, size) = point;
      equations.row(2 * k + i).tail(size) = -pixels(k, i) * point;
    }
  }
  return equations;
}

double transfer_error(std::span<const double> rows, const Eigen::MatrixXd& points,
                      const Eigen::MatrixXd& pixels, Eigen::Index match, Norm norm) {
  const Eigen::Index size = points.cols();
  Eigen::Vector3d y = Eigen::Vector3d::Zero();
  for (Eigen::Index j = 0; j < size; ++j) {
    y += points(match, j) * Eigen::Vector3d(rows[j], rows[size + j], rows[2 * size + j]);
  }
  return ratio_error(norm, y.x() - pixels(match, 0) * y.z(), y.y() - pixels(match, 1) * y.z(),
                     y.z());
}

Estimator::Sizes MatrixEstimator::sizes() const {
  // This many samples find a homography with one inlier in eight 99 times in 100.
  return {.parameters = static_cast<std::size_t>(3 * points_.cols()),
          .minimal_sample = static_cast<std::size_t>(minimal_matches(points_.cols())),
          .max_samples = 20000};
}

void MatrixEstimator::fit(const Samples& samples, std::span<double> matrices) const {
  const Eigen::Index size = points_.cols();
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const std::span<const int> chosen = samples[i];
    const Eigen::MatrixXd points = points_(chosen, Eigen::indexing::all);
    const NullSpace fitted(linear_equations(points, pixels_(chosen, Eigen::indexing::all)));
    const bool is_behind = (points * fitted.direction.tail(size)).cwiseSign().sum() < 0;
    Eigen::VectorXd::Map(&matrices[i * 3 * size], 3 * size) =
        (is_behind ? -1 : 1) * fitted.direction;
  }
}

void MatrixEstimator::measure(std::span<const int> matches, std::span<const double> matrix,
                              std::span<double> errors) const {
  for (std::size_t i = 0; i < matches.size(); ++i) {
    errors[i] = transfer_error(matrix, points_, pixels_, matches[i], norm_);
  }
}

}  // namespace linf
