#include "linf/homography.h"

#include <cmath>

#include "geometry/projective_fit.h"

namespace linf {

HomographyResult fit_homography(const Eigen::MatrixX2d& first, const Eigen::MatrixX2d& second,
                                const Options& options) {
  const ProjectiveFit fit = fit_projective(first, second, options);
  if (fit.matrix.size() == 0) return {fit};
  const double last = std::abs(fit.matrix(2, 2));
  const double size = fit.matrix.row(2).norm();
  return {fit, fit.matrix / (last > 1e-8 * size ? last : size)};
}

}  // namespace linf
