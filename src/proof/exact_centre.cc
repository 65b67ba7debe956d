// A camera [M | t] has its centre at C = -M^-1 t. For a rounded centre c,
//
//   C - c = -M^-1 (M c + t).
//
// The terms of M c + t nearly cancel, so it is summed without error: each product and each sum is
// split into its rounded value and what the rounding lost, and intervals collect the losses.
#include "proof/exact_centre.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "proof/interval_matrix.h"

namespace linf {
namespace {

/// Row i of M c + t.
Interval centre_residual(const Matrix34d& camera, const Eigen::Vector3d& centre, int i) {
  double sum = camera(i, 3);
  Interval lost;
  for (int j = 0; j < 3; ++j) {
    if (camera(i, j) == 0 || centre[j] == 0) continue;
    // Written as a * b, the product could be fused into the sum below.
    const double product = std::fma(camera(i, j), centre[j], 0.0);
    lost += std::fma(camera(i, j), centre[j], -product);
    if (std::abs(product) < Interval::kUnderflow) lost += Interval::outward(0, 0);
    // Knuth's two-sum.
    const double total = sum + product;
    const double share = total - sum;
    lost += (sum - (total - share)) + (product - share);
    sum = total;
  }
  return lost + sum;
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

IntervalVector exact_centre(const Camera& camera) {
  auto [rounded, centre] = split_centre(camera);
  for (int j = 0; j < 3; ++j) centre[j] += rounded[j];
  return centre;
}

}  // namespace linf
