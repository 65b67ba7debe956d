// Let y_k be a motion's change in edge k over the edge's length, and u_k the edge's direction. The
// stiffness squared is the least value of
//
//   sum_k |y_k - u_k (u_k . y_k)|^2 / sum_k |y_k|^2
//
// over motions orthogonal to scaling, which is y_k = u_k. Inverse iteration finds it.
#include "problems/motion/parallel_rigidity.h"

#include <cmath>
#include <random>

#include "fractional/general/sparse_program.h"
#include "problems/known_rotations/position_program.h"

namespace linf {

double stiffness(PositionGraph graph, const std::vector<Eigen::Vector3d>& positions) {
  constexpr int kIterations = 20;
  constexpr double kShift = 1e-10;
  const auto edges = static_cast<Eigen::Index>(graph.edges.size());
  Eigen::Matrix3Xd along(3, edges);
  for (Eigen::Index k = 0; k < edges; ++k) {
    PositionGraph::Edge& edge = graph.edges[k];
    const Eigen::Vector3d baseline =
        PositionSolution::of(positions, edge.to) - PositionSolution::of(positions, edge.from);
    along.col(k) = baseline.normalized();
    edge.rows = {};
    edge.rows[0] = edge.rows[4] = edge.rows[8] = 1 / baseline.norm();
  }
  SparseProgram program(position_rows(graph, {}));
  NewtonSystem& system = program.system();
  Blocks<6> hessians(system.layout().packs());
  for (Eigen::Index k = 0; k < edges; ++k) {
    for (int i = 0, entry = 0; i < 3; ++i) {
      for (int j = i; j < 3; ++j) {
        hessians(k, entry++) = (i == j ? 1 + kShift : 0) - along(i, k) * along(j, k);
      }
    }
  }
  if (!system.factor(hessians, 1e-13, Deadline::never())) return 0;

  std::mt19937 random(0);
  Eigen::Matrix3Xd change(3, edges);
  for (double& entry : change.reshaped()) entry = static_cast<double>(random() % 2001) - 1000;
  Blocks<3> before(system.layout().packs());
  Blocks<3> after(system.layout().packs());
  std::vector<double> motion(program.variables());
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    for (Eigen::Index i = 0; i < change.size(); ++i) before(i / 3, i % 3) = change(i);
    system.solve(before, motion, after);
    for (Eigen::Index i = 0; i < change.size(); ++i) change(i) = after(i / 3, i % 3);
    change -= along * change.cwiseProduct(along).sum() / static_cast<double>(edges);
    change /= change.norm();
  }
  const Eigen::RowVectorXd stretch = change.cwiseProduct(along).colwise().sum();
  return (change - along * stretch.asDiagonal()).norm();
}

}  // namespace linf
