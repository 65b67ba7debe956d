#include "linalg/schur_solver.h"

#include <gtest/gtest.h>

#include <Eigen/Cholesky>
#include <limits>
#include <random>

#include "base/parallel.h"
#include "conic/bipartite_system.h"

namespace linf {
namespace {

using Eigen::Matrix3d;
using Eigen::VectorXd;

/// Each leaf sees five hubs within `window` of its own, now and then one of them twice.
BipartiteGraph windowed_graph(int hubs, int window) {
  std::mt19937 random(3);
  BipartiteGraph graph{static_cast<std::size_t>(hubs), static_cast<std::size_t>(3 * hubs)};
  for (int leaf = 0; leaf < 3 * hubs; ++leaf) {
    const int first = std::min(leaf / 3, hubs - window);
    graph.edges.push_back({leaf / 3, leaf});
    for (int i = 0; i < 4; ++i)
      graph.edges.push_back({first + static_cast<int>(random() % window), leaf});
  }
  return graph;
}

/// Random couplings, S written out in full, and a load whose solution is known.
struct Problem {
  /// The edges of a few leaves are `stiffening` times as stiff as the rest.
  Problem(int hubs, int window, double stiffening)
      : structure(windowed_graph(hubs, window)),
        couplings(structure.place_of_item.size()),
        matrix(Eigen::MatrixXd::Zero(3 * hubs, 3 * hubs)),
        solution(VectorXd::Random(3 * hubs)) {
    for (std::size_t leaf = 0; leaf < structure.by_leaf.size(); ++leaf) {
      add_leaf(leaf, leaf % 100 == 7 ? stiffening : 1);
    }
  }

  void add_leaf(std::size_t leaf, double scale) {
    const int begin = structure.by_leaf.offset(leaf);
    const int end = structure.by_leaf.offset(leaf + 1);
    std::vector<Matrix3d> w;
    Matrix3d sum = Matrix3d::Zero();
    for (int item = begin; item < end; ++item) {
      const Matrix3d root = Matrix3d::Random();
      sum += w.emplace_back(scale * (root * root.transpose() + 0.1 * Matrix3d::Identity()));
    }
    const Eigen::LLT<Matrix3d> factor(sum);
    for (int item = begin; item < end; ++item) {
      const Matrix3d& own = w[item - begin];
      Matrix3d::Map(couplings[item].data()) = factor.matrixL().solve(own).transpose();
      for (int i = 0, c = 9; i < 3; ++i) {
        for (int j = i; j < 3; ++j) couplings[item][c++] = own(i, j);
      }
      const int row = 3 * structure.place_of_item[item];
      matrix.block<3, 3>(row, row) += own;
      for (int other = begin; other < end; ++other) {
        matrix.block<3, 3>(row, 3 * structure.place_of_item[other]) -=
            own * factor.solve(w[other - begin]);
      }
    }
  }

  [[nodiscard]] std::vector<double> load() const {
    std::vector<double> b(kTileSize * structure.pattern.rows_below.size());
    VectorXd::Map(b.data(), solution.size()) = matrix * solution;
    return b;
  }

  [[nodiscard]] std::vector<double> solved_by(SchurSolver& solver) const {
    std::vector<double> b = load();
    EXPECT_TRUE(solver.factor(0, Deadline::never()) && solver.solve(b));
    return b;
  }

  /// Up to the shift that S leaves free.
  [[nodiscard]] double error_of(const std::vector<double>& x) const {
    const Eigen::Matrix3Xd error =
        (VectorXd::Map(x.data(), solution.size()) - solution).reshaped(3, Eigen::AutoSize);
    return (error.colwise() - error.col(0)).cwiseAbs().maxCoeff();
  }

  SchurStructure structure;
  std::vector<Coupling> couplings;
  Eigen::MatrixXd matrix;
  VectorXd solution;
};

TEST(SchurCholesky, SolvesNarrowWideAndFullBandsAlikeOnAnyThreads) {
  for (const int window : {6, 60, 301}) {
    const Problem problem(301, window, 1);
    const auto solver = make_schur_cholesky(problem.structure, problem.couplings);
    const std::vector<double> x = problem.solved_by(*solver);
    EXPECT_LT(problem.error_of(x), 1e-9) << window;
    with_threads(1, [&] { EXPECT_EQ(problem.solved_by(*solver), x) << window; });
  }
}

TEST(SchurCholesky, TakesABandFromBothEnds) {
  const SchurStructure structure(windowed_graph(800, 10));
  const auto [first, second] = structure.pattern.branch_ends();
  EXPECT_GE(first, 45U);
  EXPECT_GE(second - first, 45U);
}

TEST(SchurConjugateGradients, AFewStiffEdgesDoNotSlowIt) {
  for (const double stiffening : {1.0, 1e6}) {
    const Problem problem(301, 301, stiffening);
    const auto solver =
        make_schur_conjugate_gradients(problem.structure, problem.couplings, {30, 1e-9});
    const std::vector<double> x = problem.solved_by(*solver);
    EXPECT_LT(problem.error_of(x), 1e-5) << stiffening;
    with_threads(1, [&] { EXPECT_EQ(problem.solved_by(*solver), x); });
  }
}

TEST(SchurConjugateGradients, GivesTheLoadBackIfItDoesNotConverge) {
  const Problem problem(100, 6, 1);
  const auto solver =
      make_schur_conjugate_gradients(problem.structure, problem.couplings, {3, 1e-9});
  std::vector<double> b = problem.load();
  ASSERT_TRUE(solver->factor(0, Deadline::never()));
  EXPECT_FALSE(solver->solve(b));
  EXPECT_EQ(b, problem.load());
}

TEST(SchurSolvers, AWideCollectionIsIteratedOnUntilExactSolvesAreRequired) {
  const auto iterates = [](const BipartiteGraph& graph) {
    const SchurStructure structure(graph);
    const std::vector<Coupling> couplings(graph.edges.size());
    return !make_schur_solver(structure, couplings)->is_exact();
  };
  BipartiteGraph wide = windowed_graph(1100, 1100);
  for (Edge& edge : wide.edges) edge.rows = {1, 0, 0, 0, 1, 0, 0, 0, 1};
  EXPECT_TRUE(iterates(wide));
  EXPECT_FALSE(iterates(windowed_graph(1100, 10)));

  const auto system = make_bipartite_system(wide);
  Blocks<6> identities(system->layout().packs());
  Blocks<3> loads(identities.size());
  Blocks<3> steps(identities.size());
  for (const int slot : system->layout().slot_of_ratio) {
    for (const std::size_t entry : {0, 3, 5}) identities(slot, entry) = 1;
  }
  // These loads are those of a known step, which an exact solve gives back.
  const VectorXd x = VectorXd::Random(static_cast<Eigen::Index>(wide.variables()));
  system->evaluate({x.data(), wide.variables()}, loads);
  const auto largest_miss = [&] {
    std::vector<double> dx(wide.variables());
    EXPECT_TRUE(system->factor(identities, 0));
    system->solve(loads, dx, steps);
    double miss = 0;
    for (const int slot : system->layout().slot_of_ratio) {
      miss = std::max(miss, std::abs(steps(slot, 0) - loads(slot, 0)));
    }
    return miss;
  };
  EXPECT_GT(largest_miss(), 1e-6);
  system->require_exact_solves();
  EXPECT_LT(largest_miss(), 1e-9);
}

TEST(SchurSolvers, ReportANumberThatIsNotFinite) {
  Problem problem(100, 60, 1);
  problem.couplings[40][9] = std::numeric_limits<double>::quiet_NaN();
  EXPECT_FALSE(
      make_schur_cholesky(problem.structure, problem.couplings)->factor(0, Deadline::never()));
  EXPECT_FALSE(make_schur_conjugate_gradients(problem.structure, problem.couplings, {10})
                   ->factor(0, Deadline::never()));
}

}  // namespace
}  // namespace linf
