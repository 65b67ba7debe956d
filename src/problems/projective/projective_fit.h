#pragma once

#include <Eigen/Core>

#include "linf/certificate.h"
#include "problems/outcome.h"

namespace linf {

struct ProjectiveFit : Summary {
  /// Three rows, acting on homogeneous points. Empty if none was found.
  Eigen::MatrixXd matrix;
  Certificate certificate;
};

/// Throws an Error unless there are as many pixels as points, and all are finite.
void validate_matches(const Eigen::MatrixXd& points, const Eigen::MatrixXd& pixels);

/// The projective map from points of the plane or of space, one per row, to their pixels.
[[nodiscard]] ProjectiveFit fit_projective(const Eigen::MatrixXd& points,
                                           const Eigen::MatrixXd& pixels, RunningSolve& run);

}  // namespace linf
