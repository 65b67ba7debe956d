// Linear systems with a 3-vector for each camera of a rotation graph. Each edge is a leaf between
// its two cameras, so the solvers of the camera system serve here too.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "linalg/schur_solver.h"
#include "linf/rotations.h"

namespace linf {

class RotationLaplacian {
 public:
  RotationLaplacian(const RotationGraph& graph, Deadline& deadline);

  /// The matrix of  sum weight_k |x_second - x_first|^2,  with a spring on one camera of each
  /// connected part. Each returns false if the deadline expires.
  [[nodiscard]] bool factor(std::span<const double> weights);
  /// The same for  sum |x_second - M_k x_first|^2.
  [[nodiscard]] bool factor_connection();
  [[nodiscard]] bool solve(std::span<Eigen::Vector3d> loads);

  [[nodiscard]] bool has_spring(int camera) const {
    return structure_.pinned[structure_.place_of_hub[camera]];
  }

 private:
  [[nodiscard]] bool factor(std::span<const double> weights, bool turns);

  const RotationGraph& graph_;
  Deadline& deadline_;
  SchurStructure structure_;
  Couplings couplings_;
  std::vector<double> springs_;
  std::unique_ptr<SchurSolver> solver_;
};

}  // namespace linf
