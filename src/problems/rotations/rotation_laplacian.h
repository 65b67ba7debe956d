// Linear systems with a 3-vector for each camera of a rotation graph. Each edge is a leaf between
// its two cameras, so the solvers of the camera system serve here too.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "linalg/schur_solver.h"
#include "linf/rotations.h"
#include "refine/levenberg_marquardt.h"

namespace linf {

/// R_second^T M R_first: the identity if the edge fits.
[[nodiscard]] inline Eigen::Matrix3d misfit_of(const RelativeRotation& edge,
                                               const std::vector<Eigen::Matrix3d>& rotations) {
  return rotations[edge.second].transpose() * edge.rotation * rotations[edge.first];
}

/// One edge's term in a cost on the rotations.
struct EdgeCost {
  double cost = 0;
  /// With respect to the first camera's rotation. The second's is the opposite.
  Eigen::Vector3d gradient;
  /// In the Laplacian, which stands in for the Hessian.
  double weight = 1;
};

class RotationLaplacian {
 public:
  RotationLaplacian(const RotationGraph& graph, Deadline& deadline);

  /// The matrix of  sum weight_k |x_second - x_first|^2,  plus |x|^2 for one camera of each
  /// connected part, which fixes the gauge. Each returns false if the deadline expires.
  [[nodiscard]] bool factor(std::span<const double> weights);
  /// The same for  sum |x_second - M_k x_first|^2.
  [[nodiscard]] bool factor_connection();
  [[nodiscard]] bool solve(std::span<Eigen::Vector3d> right_side);
  /// Minimises the sum of cost_of(k, misfit of edge k). It factors again only when the weights
  /// change. A step's size is the largest change of a rotation, in radians.
  void minimise(const std::function<EdgeCost(std::size_t, const Eigen::Matrix3d&)>& cost_of,
                LeastSquaresOptions options, std::vector<Eigen::Matrix3d>& rotations);

  [[nodiscard]] bool is_pinned(int camera) const {
    return structure_.pinned[structure_.place_of_hub[camera]];
  }

 private:
  [[nodiscard]] bool factor(std::span<const double> weights, bool turns);

  const RotationGraph& graph_;
  Deadline& deadline_;
  SchurStructure structure_;
  Couplings couplings_;
  std::vector<double> gauge_blocks_;
  std::unique_ptr<SchurSolver> solver_;
};

}  // namespace linf
