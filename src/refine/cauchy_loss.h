#pragma once

#include <cmath>
#include <utility>

namespace linf {

/// Sums  scale^2 log(1 + (residual / scale)^2)  over residuals, with one logarithm for many terms.
/// An infinite scale gives the sum of squares.
class CauchyLoss {
 public:
  explicit CauchyLoss(double scale) : inverse_square_(1 / (scale * scale)) {}

  void add(double squared_residual) {
    constexpr double kNearOverflow = 1e100;
    if (inverse_square_ == 0) {
      sum_ += squared_residual;
      return;
    }
    excess_ += (1 + excess_) * squared_residual * inverse_square_;
    if (excess_ > kNearOverflow) sum_ += std::log(std::exchange(excess_, 0));
  }

  /// A residual's weight in the normal equations.
  [[nodiscard]] double weight(double squared_residual) const {
    return 1 / (1 + squared_residual * inverse_square_);
  }

  /// Half the sum, as in Ceres.
  [[nodiscard]] double cost() const {
    return (inverse_square_ == 0 ? sum_ : (sum_ + std::log1p(excess_)) / inverse_square_) / 2;
  }

 private:
  double inverse_square_;
  double sum_ = 0;
  double excess_ = 0;  // The product of the terms 1 + (residual / scale)^2 not yet in sum_, less 1.
};

}  // namespace linf
