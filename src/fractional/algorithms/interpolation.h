#pragma once

#include <cmath>

#include "base/norms.h"

namespace linf {

/// One value of w.
struct WSample {
  double gamma = kInfinity;
  double w = kInfinity;
};

/// The step from b to the root of the secant through a, or of the inverse parabola through c too.
[[nodiscard]] inline double interpolate(WSample a, WSample b, WSample c) {
  const double slope = (a.gamma - b.gamma) / (a.w - b.w);
  if (std::isinf(c.w) || c.gamma == a.gamma) return -b.w * slope;
  const double curvature = ((c.gamma - a.gamma) / (c.w - a.w) - slope) / (c.w - b.w);
  return -b.w * (slope - a.w * curvature);
}

}  // namespace linf
