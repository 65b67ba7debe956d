#include "scene/rotation.h"

#include <Eigen/Geometry>
#include <Eigen/SVD>
#include <cmath>

namespace linf {

using Eigen::Matrix3d;
using Eigen::Vector3d;

Matrix3d cross_matrix(const Vector3d& vector) {
  Matrix3d matrix;
  matrix << 0, -vector.z(), vector.y(), vector.z(), 0, -vector.x(), -vector.y(), vector.x(), 0;
  return matrix;
}

Matrix3d rotation_by(const Vector3d& tangent) {
  return Eigen::AngleAxisd(tangent.norm(), tangent.normalized()).toRotationMatrix();
}

Vector3d tangent_of(const Matrix3d& rotation) {
  const Eigen::AngleAxisd turn(rotation);
  return turn.angle() * turn.axis();
}

Vector3d sine_vector(const Matrix3d& rotation) {
  const Matrix3d skew = (rotation - rotation.transpose()) / 2;
  return {skew(2, 1), skew(0, 2), skew(1, 0)};
}

double angle_between(const Matrix3d& a, const Matrix3d& b) {
  const Matrix3d turn = a.transpose() * b;
  return std::atan2(sine_vector(turn).norm(), (turn.trace() - 1) / 2);
}

bool is_rotation(const Matrix3d& matrix, double tolerance) {
  return (matrix * matrix.transpose() - Matrix3d::Identity()).norm() <= tolerance &&
         matrix.determinant() > 0;
}

Matrix3d nearest_rotation(const Matrix3d& matrix) {
  // Newton's iteration for the polar factor doubles the correct digits, and keeps exact entries.
  constexpr double kOneDigit = 0.1;
  if (is_rotation(matrix, kOneDigit)) {
    Matrix3d rotation = matrix;
    for (int i = 0; i < 4; ++i) rotation = (rotation + rotation.inverse().transpose()).eval() / 2;
    return rotation;
  }
  const Eigen::JacobiSVD<Matrix3d> svd(matrix, Eigen::ComputeFullU | Eigen::ComputeFullV);
  Matrix3d left = svd.matrixU();
  if (left.determinant() * svd.matrixV().determinant() < 0) left.col(2) *= -1;
  return left * svd.matrixV().transpose();
}

}  // namespace linf
