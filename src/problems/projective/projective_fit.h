#pragma once

#include <Eigen/Core>

#include "linf/certificate.h"
#include "problems/outcome.h"
#include "proof/projective_rows.h"

namespace linf {

struct ProjectiveFit : Summary {
  /// Three rows, acting on homogeneous points. Empty if none was found.
  Eigen::MatrixXd matrix;
  Certificate certificate;
};

/// The projective map from points of the plane or of space, one per row, to their pixels.
[[nodiscard]] ProjectiveFit fit_projective(const Eigen::MatrixXd& points,
                                           const Eigen::MatrixXd& pixels, RunningSolve& run);

}  // namespace linf
