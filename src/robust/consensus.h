#pragma once

#include <Eigen/Core>
#include <vector>

#include "linf/options.h"

namespace linf {

/// The error of each homogeneous point, mapped by a matrix of three rows, against its pixel.
[[nodiscard]] std::vector<double> transfer_errors(const Eigen::MatrixXd& matrix,
                                                  const Eigen::MatrixXd& points,
                                                  const Eigen::MatrixXd& pixels, Norm norm);

/// The indices of the errors that are at most the threshold.
[[nodiscard]] std::vector<int> within(const std::vector<double>& errors, double threshold);

/// A large set of matches that one projective map fits within the threshold, found by random
/// sampling from a fixed seed. A heuristic. Points and pixels are normalised and homogeneous.
[[nodiscard]] std::vector<int> sample_consensus(const Eigen::MatrixXd& points,
                                                const Eigen::MatrixXd& pixels, Norm norm,
                                                double threshold);

}  // namespace linf
