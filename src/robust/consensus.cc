#include "robust/consensus.h"

#include <cmath>
#include <numeric>
#include <random>
#include <utility>

#include "base/norms.h"
#include "problems/projective/linear_fit.h"

namespace linf {
namespace {

constexpr int kMaxSamples = 20000;
/// Sampling goes on until about this many samples should have been free of outliers.
constexpr double kCleanSamples = 20;

}  // namespace

std::vector<double> transfer_errors(const Eigen::MatrixXd& matrix, const Eigen::MatrixXd& points,
                                    const Eigen::MatrixXd& pixels, Norm norm) {
  const Eigen::MatrixXd mapped = points * matrix.transpose();
  std::vector<double> errors(points.rows());
  for (Eigen::Index k = 0; k < points.rows(); ++k) {
    const double depth = mapped(k, 2);
    errors[k] = ratio_error(norm, mapped(k, 0) - pixels(k, 0) * depth,
                            mapped(k, 1) - pixels(k, 1) * depth, depth);
  }
  return errors;
}

std::vector<int> within(const std::vector<double>& errors, double threshold) {
  std::vector<int> indices;
  for (std::size_t k = 0; k < errors.size(); ++k) {
    if (errors[k] <= threshold) indices.push_back(static_cast<int>(k));
  }
  return indices;
}

std::vector<int> sample_consensus(const Eigen::MatrixXd& points, const Eigen::MatrixXd& pixels,
                                  Norm norm, double threshold) {
  const auto agreeing_with = [&](const std::vector<int>& chosen) {
    const NullSpace fit(linear_equations(points(chosen, Eigen::all), pixels(chosen, Eigen::all)));
    Eigen::MatrixXd matrix = fit.direction.reshaped(points.cols(), 3).transpose();
    if (matrix.row(2).dot(points.row(chosen[0])) < 0) matrix = -matrix;
    return within(transfer_errors(matrix, points, pixels, norm), threshold);
  };
  const auto sample_size = static_cast<std::size_t>(minimal_matches(points.cols()));
  std::vector<int> shuffled(points.rows());
  std::iota(shuffled.begin(), shuffled.end(), 0);
  std::mt19937 random(0);
  std::vector<int> sample(sample_size);
  std::vector<int> best;
  for (int trial = 0; trial < kMaxSamples; ++trial) {
    const double share = static_cast<double>(best.size()) / static_cast<double>(shuffled.size());
    if (trial * std::pow(share, sample_size) > kCleanSamples) break;
    for (std::size_t i = 0; i < sample_size; ++i) {
      std::swap(shuffled[i], shuffled[i + random() % (shuffled.size() - i)]);
      sample[i] = shuffled[i];
    }
    for (std::vector<int> set = agreeing_with(sample); set.size() > best.size();
         set = agreeing_with(best)) {
      best = std::move(set);
    }
  }
  return best;
}

}  // namespace linf
