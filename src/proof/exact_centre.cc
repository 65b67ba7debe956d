// A camera [M | t] has its centre at C = -M^-1 t. For a rounded centre c,
//
//   C - c = -M^-1 (M c + t).
//
// The terms of M c + t nearly cancel, so it is a compensated sum.
#include "proof/exact_centre.h"

#include <algorithm>
#include <array>

#include "base/compensated_sum.h"
#include "proof/interval_matrix.h"

namespace linf {
namespace {

/// Row i of M c + t.
Interval centre_residual(const Matrix34d& camera, const Eigen::Vector3d& centre, int i) {
  CompensatedSum sum;
  sum.add(camera(i, 3), 1);
  for (int j = 0; j < 3; ++j) sum.add(camera(i, j), centre[j]);
  return sum.value();
}

}  // namespace

IntervalVector centre_beyond(const Camera& camera, const Eigen::Vector3d& near) {
  IntervalMatrix transposed;
  IntervalVector shortfall;
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j) transposed[3 * j + i] = camera.image_from_world(i, j);
    shortfall[i] = -centre_residual(camera.image_from_world, near, i);
  }
  return solve_transposed(transposed, shortfall);
}

ExactPosition split_centre(const Camera& camera) {
  ExactPosition centre{camera.centre()};
  centre.remainder = centre_beyond(camera, centre.rounded);
  for (Interval& rest : centre.remainder) {
    rest = rest.finite() ? Interval(std::min(rest.lo, 0.0), std::max(rest.hi, 0.0))
                         : Interval::unknown();
  }
  return centre;
}

}  // namespace linf
