// The best approximation of exp(t) on [-1, 1] by a ratio of quadratics p(t) / q(t), with q(0) = 1.
// At each sample the error is |p - exp(t) q| / q, a ratio of affine functions of the coefficients.
#include <linf/fractional_program.h>

#include <cmath>
#include <iostream>

int main() {
  constexpr int kSamples = 201;
  Eigen::MatrixXd numerator(kSamples, 5);  // The unknowns are p0, p1, p2, q1, q2.
  Eigen::MatrixXd denominator(kSamples, 5);
  Eigen::VectorXd target(kSamples);
  for (int k = 0; k < kSamples; ++k) {
    const double t = -1 + 2.0 * k / (kSamples - 1);
    target[k] = std::exp(t);
    numerator.row(k) << 1, t, t * t, -target[k] * t, -target[k] * t * t;
    denominator.row(k) << 0, 0, 0, t, t * t;
  }
  linf::FractionalProgram program;
  program.numerator_u = {numerator.sparseView(), -target};
  program.denominator = {denominator.sparseView(), Eigen::VectorXd::Ones(kSamples)};

  const linf::FractionalResult result = linf::solve_fractional(program, {.tolerance = 1e-8});
  std::cout << "coefficients " << result.x.transpose() << "\nlargest error " << result.max_error
            << ", and none is below " << result.lower_bound << '\n';
  return result.status == linf::Status::optimal ? 0 : 1;
}
