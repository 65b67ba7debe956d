// Let y_k be a motion's change in edge k over the edge's length, and u_k the edge's direction. The
// stiffness squared is the least value of
//
//   sum_k |y_k - u_k (u_k . y_k)|^2 / sum_k |y_k|^2
//
// over motions orthogonal to scaling, which is y_k = u_k. Inverse iteration finds it.
#include "problems/motion/parallel_rigidity.h"

#include <cmath>
#include <random>

#include "conic/constrained_system.h"

namespace linf {

bool is_flexible(const Network& network, std::span<const Eigen::Vector3d> baselines, double turn,
                 Deadline& deadline) {
  constexpr int kIterations = 20;
  // Keeps the matrix definite, far below any stiffness that matters.
  constexpr double kShift = 1e-10;
  const auto edges = std::ssize(baselines);
  BipartiteGraph graph = network.graph();
  Eigen::Matrix3Xd along(3, edges);
  for (Eigen::Index k = 0; k < edges; ++k) {
    along.col(k) = baselines[k].normalized();
    Eigen::Matrix3d::Map(graph.edges[k].rows.data()) =
        Eigen::Matrix3d::Identity() / baselines[k].norm();
  }
  const std::unique_ptr<NewtonSystem> system =
      make_constrained_system(graph, network.constraints(), 1, deadline);
  const BlockLayout& layout = system->layout();
  Blocks<6> hessians(layout.packs());
  for (Eigen::Index k = 0; k < edges; ++k) {
    for (int i = 0, entry = 0; i < 3; ++i) {
      for (int j = i; j < 3; ++j) {
        hessians(layout.slot_of_ratio[k], entry++) =
            (i == j ? 1 + kShift : 0) - along(i, k) * along(j, k);
      }
    }
  }
  system->require_exact_solves();
  if (!system->factor(hessians, 1e-13, deadline)) return !deadline.expired();

  std::mt19937 random(0);
  Eigen::Matrix3Xd change(3, edges);
  for (double& entry : change.reshaped()) entry = static_cast<double>(random() % 2001) - 1000;
  Blocks<3> before(layout.packs());
  Blocks<3> after(layout.packs());
  std::vector<double> motion(layout.variables);
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    if (deadline.poll()) return false;
    for (Eigen::Index i = 0; i < change.size(); ++i)
      before(layout.slot_of_ratio[i / 3], i % 3) = change(i);
    system->solve(before, motion, after);
    for (Eigen::Index i = 0; i < change.size(); ++i)
      change(i) = after(layout.slot_of_ratio[i / 3], i % 3);
    change -= along * change.cwiseProduct(along).sum() / static_cast<double>(edges);
    change /= change.norm();
  }
  const Eigen::RowVectorXd stretch = change.cwiseProduct(along).colwise().sum();
  return !((change - along * stretch.asDiagonal()).norm() > turn);
}

}  // namespace linf
