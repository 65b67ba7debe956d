// 3x3 matrices of intervals, row by row.
#pragma once

#include <array>

#include "base/interval.h"

namespace linf {

using IntervalMatrix = std::array<Interval, 9>;

/// Encloses A^-T b, by Cramer's rule. It is not finite unless A is provably invertible.
inline IntervalVector solve_transposed(const IntervalMatrix& a, const IntervalVector& b) {
  const auto cofactor = [&](int i, int j) {
    const auto at = [&](int row, int column) { return a[3 * (row % 3) + column % 3]; };
    return at(i + 1, j + 1) * at(i + 2, j + 2) - at(i + 1, j + 2) * at(i + 2, j + 1);
  };
  const Interval determinant =
      a[0] * cofactor(0, 0) + a[1] * cofactor(0, 1) + a[2] * cofactor(0, 2);
  IntervalVector x;
  for (int i = 0; i < 3; ++i) {
    x[i] = (cofactor(i, 0) * b[0] + cofactor(i, 1) * b[1] + cofactor(i, 2) * b[2]) / determinant;
  }
  return x;
}

}  // namespace linf
