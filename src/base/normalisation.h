#pragma once

#include <Eigen/Core>

#include "base/interval.h"

namespace linf {

/// Hartley normalisation of a set of points. It uses medians, so that a few distant points do not
/// dominate.
struct Normalisation {
  /// `points` has one point per row.
  explicit Normalisation(const Eigen::MatrixXd& points);

  [[nodiscard]] Interval local(double coordinate, Eigen::Index axis) const {
    return (Interval(coordinate) - origin[axis]) / unit;
  }
  /// Takes homogeneous points to their local coordinates, and back.
  [[nodiscard]] Eigen::MatrixXd local_from_given() const;
  [[nodiscard]] Eigen::MatrixXd given_from_local() const;
  /// The local homogeneous coordinates of one point per row.
  [[nodiscard]] Eigen::MatrixXd homogeneous(const Eigen::MatrixXd& points) const;

  /// The median of each coordinate.
  Eigen::VectorXd origin;
  /// The median distance from the origin, of the points that are not at it.
  double unit = 1;
  /// Whether any two points differ by more than rounding error.
  bool has_extent = false;
};

}  // namespace linf
