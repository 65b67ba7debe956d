#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/interval.h"
#include "linf/options.h"

namespace linf {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

inline double length(Norm norm, double u, double v) {
  if (norm == Norm::l2) return std::sqrt(u * u + v * v);
  if (norm == Norm::l1) return std::abs(u) + std::abs(v);
  return std::max(std::abs(u), std::abs(v));
}

/// The error of (u, v) / depth; infinite unless the point is in front and the numbers are finite.
inline double ratio_error(Norm norm, double u, double v, double depth) {
  return depth > 0 && std::isfinite(u + v + depth) ? length(norm, u, v) / depth : kInfinity;
}

/// The norm in which p . r <= ||p|| ||r||.
constexpr Norm dual(Norm norm) {
  if (norm == Norm::l2) return Norm::l2;
  return norm == Norm::l1 ? Norm::box : Norm::l1;
}

/// At least the length of every vector inside; NaN or infinite on overflow.
inline double length_bound(Norm norm, Interval u, Interval v) {
  const Interval a = u.magnitude();
  const Interval b = v.magnitude();
  if (norm == Norm::l2) return sqrt(a * a + b * b).hi;
  return norm == Norm::l1 ? (a + b).hi : std::max(a.hi, b.hi);
}

}  // namespace linf
