#pragma once

#include <Eigen/Core>
#include <optional>

namespace linf {

/// The rank of a matrix of finite doubles, with no rounding. Empty if finding it would take long.
[[nodiscard]] std::optional<int> exact_rank(const Eigen::MatrixXd& matrix);

}  // namespace linf
