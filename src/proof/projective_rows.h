// Homography and resection are one program. For a matrix with rows m1, m2, m3, a homogeneous point
// X and its pixel (u, v), the ratio is
//
//   ||(m1 . X - u m3 . X,  m2 . X - v m3 . X)|| / (m3 . X).
//
// The unknown is the matrix between normalised coordinates. That is a change of variables and no
// more: the rows are scaled back to pixels and enclosed in intervals, so a bound holds for the
// numbers as given, and the forces do not depend on the normalisation.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "base/normalisation.h"
#include "linf/certificate.h"
#include "proof/rows_bound.h"

namespace linf {

/// Throws an Error unless there are as many pixels as points, and all are finite.
void validate_matches(const Eigen::MatrixXd& points, const Eigen::MatrixXd& pixels);

/// Ratio k maps row k of `points`, of the plane or of space, to row k of `pixels`. The variables
/// are the matrix from the local coordinates of `source` to those of `image`, row by row.
[[nodiscard]] ProgramRows projective_rows(const Eigen::MatrixXd& points,
                                          const Eigen::MatrixXd& pixels,
                                          const Normalisation& source, const Normalisation& image,
                                          Norm norm, double max_depth_ratio);

/// The forces on an ascending list of observations, numbered by their places in it.
[[nodiscard]] std::vector<Force> forces_among(const std::vector<Force>& forces,
                                              const std::vector<int>& observations);

/// What a certificate's forces prove about the matches that it has not removed. Its indices count
/// rows, and `removed` must ascend. A force on any other row is ignored.
[[nodiscard]] double projective_bound(const Eigen::MatrixXd& points, const Eigen::MatrixXd& pixels,
                                      const Certificate& certificate);

}  // namespace linf
