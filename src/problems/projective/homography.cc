#include "linf/homography.h"

#include <cmath>

#include "base/parallel.h"
#include "problems/projective/projective_fit.h"

namespace linf {

HomographyResult fit_homography(const Eigen::MatrixX2d& first, const Eigen::MatrixX2d& second,
                                const Options& options) {
  RunningSolve run(options);
  ProjectiveFit fit;
  with_threads(options.threads, [&] { fit = fit_projective(first, second, run); });
  if (fit.matrix.size() == 0) return {fit, Eigen::Matrix3d::Identity(), fit.certificate};
  const double last = std::abs(fit.matrix(2, 2));
  const double size = fit.matrix.row(2).norm();
  return {fit, fit.matrix / (last > 1e-8 * size ? last : size), fit.certificate};
}

}  // namespace linf
