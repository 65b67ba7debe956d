#pragma once

#include <Eigen/Core>

#include "base/interval.h"

namespace linf {

/// Coordinates of order 1 for a set of points. Medians keep a few distant points from ruling them.
struct Normalisation {
  /// Of one point per row.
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
