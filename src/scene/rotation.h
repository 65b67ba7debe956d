// Rotations as matrices, and their tangent vectors: the axis times the angle in radians.
#pragma once

#include <Eigen/Core>
#include <numbers>

namespace linf {

inline constexpr double kDegree = std::numbers::pi / 180;

/// cross_matrix(a) b = a x b.
[[nodiscard]] Eigen::Matrix3d cross_matrix(const Eigen::Vector3d& vector);

[[nodiscard]] Eigen::Matrix3d rotation_by(const Eigen::Vector3d& tangent);
[[nodiscard]] Eigen::Vector3d tangent_of(const Eigen::Matrix3d& rotation);
/// The axis times the sine of the angle.
[[nodiscard]] Eigen::Vector3d sine_vector(const Eigen::Matrix3d& rotation);
[[nodiscard]] double angle_between(const Eigen::Matrix3d& a, const Eigen::Matrix3d& b);

[[nodiscard]] bool is_rotation(const Eigen::Matrix3d& matrix, double tolerance);
/// In the Frobenius norm.
[[nodiscard]] Eigen::Matrix3d nearest_rotation(const Eigen::Matrix3d& matrix);

}  // namespace linf
