#include "problems/projective/linear_fit.h"

#include <Eigen/Eigenvalues>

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

}  // namespace linf
