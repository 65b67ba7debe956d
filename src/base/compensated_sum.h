#pragma once

#include <cmath>
#include <span>

#include "base/affine_forms.h"
#include "base/interval.h"

namespace linf {

/// A sum of products that also sums its own rounding errors. The resulting interval is as narrow as
/// one computed in twice the precision, however much the terms cancel.
class CompensatedSum {
 public:
  void add(double a, double b) {
    if (a == 0 || b == 0) return;
    // A plain product could be fused with the sum below, which would then not be of `product`.
    const double product = std::fma(a, b, 0.0);
    const double sum = sum_ + product;
    const double taken = sum - sum_;
    lost_ += (sum_ - (sum - taken)) + (product - taken);
    lost_ += std::fma(a, b, -product);
    if (std::abs(product) < Interval::kUnderflow) lost_ += Interval::outward(0, 0);
    sum_ = sum;
  }
  [[nodiscard]] Interval value() const { return lost_ + sum_; }

 private:
  double sum_ = 0;
  Interval lost_;
};

/// As AffineForms::value, for rows of exact numbers whose terms may be far larger than their sum.
[[nodiscard]] inline double exact_value(const AffineForms& rows, std::size_t row,
                                        std::span<const double> x) {
  CompensatedSum sum;
  sum.add(rows.offset(row).lo, 1);
  for (const auto& [j, coefficient] : rows.terms(row)) sum.add(coefficient.lo, x[j]);
  return sum.value().middle();
}

}  // namespace linf
