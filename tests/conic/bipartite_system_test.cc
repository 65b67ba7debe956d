#include "conic/bipartite_system.h"

#include <gtest/gtest.h>

#include <Eigen/Cholesky>
#include <algorithm>
#include <random>

#include "base/indices.h"
#include "base/norms.h"
#include "conic/constrained_system.h"
#include "conic/precise_system.h"
#include "linalg/tile_cholesky.h"
#include "problems/network/leaf_fit.h"
#include "support/networks.h"

namespace linf {
namespace {

/// Each leaf sees up to `degree` hubs near its own, some of them twice. Hubs are numbered at
/// random, and fall into two parts.
BipartiteGraph random_graph(int hubs, int leaves, int degree) {
  std::mt19937 random(7);
  std::normal_distribution<double> normal;
  std::vector<int> label = first_indices(hubs);
  std::ranges::shuffle(label, random);
  BipartiteGraph graph{static_cast<std::size_t>(hubs), static_cast<std::size_t>(leaves)};
  const int half = hubs / 2;
  for (int leaf = 0; leaf < leaves; ++leaf) {
    for (int i = 0; i <= leaf % degree; ++i) {
      const int step = i == 3 ? 0 : i;
      Edge edge{label[leaf % 2 * half + std::min(leaf / 2 % half + step, half - 1)], leaf};
      for (double& entry : edge.rows) entry = normal(random);
      for (const int diagonal : {0, 4, 8}) edge.rows[diagonal] += 4;
      graph.edges.push_back(edge);
    }
  }
  return graph;
}

Eigen::Matrix3d rows_of(const Edge& edge) {
  return Eigen::Matrix3d::Map(edge.rows.data()).transpose();
}

/// Random H_k and g_k, and the dy that a dense solve gives for them.
struct DenseReference {
  DenseReference(const BipartiteGraph& graph, const BlockLayout& layout)
      : hessians(layout.packs()), loads(layout.packs()) {
    const auto size = static_cast<Eigen::Index>(graph.variables());
    Eigen::MatrixXd matrix = 1e-10 * Eigen::MatrixXd::Identity(size, size);  // For the gauge.
    Eigen::VectorXd right = Eigen::VectorXd::Zero(size);
    for (std::size_t k = 0; k < graph.edges.size(); ++k) {
      const Eigen::Matrix3d root = Eigen::Matrix3d::Random();
      const Eigen::Matrix3d h = root * root.transpose() + Eigen::Matrix3d::Identity();
      const Eigen::Vector3d g = Eigen::Vector3d::Random();
      const int slot = layout.slot_of_ratio[k];
      for (int i = 0, c = 0; i < 3; ++i) {
        loads(slot, i) = g[i];
        for (int j = i; j < 3; ++j) hessians(slot, c++) = h(i, j);
      }
      const Eigen::Matrix3d a = rows_of(graph.edges[k]);
      for (const auto& [row, row_sign] : ends(graph, k)) {
        right.segment<3>(row) += row_sign * a.transpose() * g;
        for (const auto& [column, sign] : ends(graph, k)) {
          matrix.block<3, 3>(row, column) += row_sign * sign * a.transpose() * h * a;
        }
      }
    }
    const Eigen::VectorXd x = matrix.llt().solve(right);
    for (std::size_t k = 0; k < graph.edges.size(); ++k) {
      const auto [hub, leaf] = ends(graph, k);
      steps.emplace_back(rows_of(graph.edges[k]) *
                         (x.segment<3>(leaf.first) - x.segment<3>(hub.first)));
    }
  }

  static std::array<std::pair<Eigen::Index, double>, 2> ends(const BipartiteGraph& graph,
                                                             std::size_t k) {
    return {{{3 * graph.edges[k].hub, -1}, {3 * (graph.hubs + graph.edges[k].leaf), 1}}};
  }

  void expect_match(NewtonSystem& system) const {
    const BlockLayout& layout = system.layout();
    std::vector<double> dx(layout.variables);
    Blocks<3> dy(layout.packs());
    Blocks<3> of_dx(layout.packs());
    // The second round shows that nothing is left over from the first.
    for (int round = 0; round < 2; ++round) {
      ASSERT_TRUE(system.factor(hessians, 0, Deadline::never()));
      system.solve(loads, dx, dy);
    }
    system.evaluate(dx, of_dx);
    for (std::size_t k = 0; k < steps.size(); ++k) {
      for (int c = 0; c < 3; ++c) {
        ASSERT_NEAR(dy(layout.slot_of_ratio[k], c), steps[k][c], 1e-8) << "edge " << k;
        ASSERT_NEAR(of_dx(layout.slot_of_ratio[k], c), steps[k][c], 1e-8) << "edge " << k;
      }
    }
  }

  Blocks<6> hessians;
  Blocks<3> loads;
  std::vector<Eigen::Vector3d> steps;
};

TEST(BipartiteSystem, MatchesADenseSolveOnEveryInstructionSet) {
  for (const BipartiteGraph& graph :
       {random_graph(2, 3, 2), random_graph(20, 41, 25), random_graph(70, 75, 7)}) {
    const DenseReference reference(graph, make_bipartite_system(graph)->layout());
    test::for_each_instruction_set([&] { reference.expect_match(*make_bipartite_system(graph)); });
  }
}

TEST(PreciseSystem, MatchesADenseSolve) {
  const BipartiteGraph graph = random_graph(10, 21, 5);
  const auto base = make_bipartite_system(graph);
  DenseReference(graph, base->layout()).expect_match(*make_precise_system(*base));
}

TEST(BipartiteSystem, AgreesWithThePreciseSystemAcrossChunksAndTiles) {
  const BipartiteGraph graph = random_graph(240, 700, 7);
  const auto system = make_bipartite_system(graph);
  const BlockLayout& layout = system->layout();
  Blocks<6> hessians(layout.packs());
  Blocks<3> loads(layout.packs());
  for (const int slot : layout.slot_of_ratio) {
    for (const int diagonal : {0, 3, 5}) hessians(slot, diagonal) = 1 + slot % 5;
    loads(slot, slot % 3) = std::sin(slot);
  }
  const auto solve = [&](NewtonSystem& solver) {
    std::vector<double> dx(layout.variables);
    Blocks<3> dy(layout.packs());
    EXPECT_TRUE(solver.factor(hessians, 0, Deadline::never()));
    solver.solve(loads, dx, dy);
    return dy;
  };
  const Blocks<3> found = solve(*system);
  const Blocks<3> expected = solve(*make_precise_system(*system));
  for (const int slot : layout.slot_of_ratio) {
    for (int c = 0; c < 3; ++c) ASSERT_NEAR(found(slot, c), expected(slot, c), 1e-9);
  }
}

// The precise system reads its matrix off `evaluate`, and so knows nothing of the elimination.
TEST(ConstrainedSystem, AgreesWithThePreciseSystem) {
  const BipartiteGraph edges = random_graph(12, 40, 5);
  const BipartiteGraph graph{edges.hubs + 1, edges.leaves, edges.edges};
  const int ground = 12;
  const NodeConstraints constraints{
      .ties = {{0, ground, {1, 2, 3}}, {2, 1, {0.5, 0, -1}}, {ground + 5, ground, {4, -1, 2}}},
      .boxes = {{1, {-1, -2, -kInfinity}, {1, 3, 2}}, {7, {2, 2, 2}, {3, 3, 3}}},
      .ground = ground,
      .has_scale = true,
      .scale_is_free = false,
      .landmarks = {9, 14}};
  const auto system = make_constrained_system(graph, constraints, 3, Deadline::never());
  const BlockLayout& layout = system->layout();
  Blocks<6> hessians(layout.packs());
  Blocks<3> loads(layout.packs());
  std::vector<int> slots = layout.slot_of_ratio;
  for (std::size_t row = 0; row < layout.constraints; row += 3) {
    slots.push_back(static_cast<int>(layout.ratio_packs * kPackSize + row / 3));
  }
  for (const int slot : slots) {
    for (const int diagonal : {0, 3, 5}) hessians(slot, diagonal) = 1 + slot % 5;
    loads(slot, slot % 3) = std::sin(slot);
  }
  const auto solve = [&](NewtonSystem& solver, std::vector<double>& dx) {
    Blocks<3> dy(layout.packs());
    EXPECT_TRUE(solver.factor(hessians, 0, Deadline::never()));
    solver.solve(loads, dx, dy);
    return dy;
  };
  std::vector<double> dx(layout.variables);
  const Blocks<3> expected = solve(*make_precise_system(*system), dx);
  const Blocks<3> found = solve(*system, dx);
  for (const int slot : slots) {
    for (int c = 0; c < 3; ++c) ASSERT_NEAR(found(slot, c), expected(slot, c), 1e-9);
  }
  for (const auto& [node, root, offset] : constraints.ties) {
    for (int j = 0; j < 3; ++j) {
      EXPECT_NEAR(dx[3 * node + j] - dx[3 * root + j], dx.back() * offset[j], 1e-12);
    }
  }
}

TEST(FillReducingOrder, FindsTheBandOfAShuffledSequence) {
  constexpr int kNodes = 800;
  std::vector<int> label = first_indices(kNodes);
  std::ranges::shuffle(label, std::mt19937(1));
  Adjacency graph(kNodes);
  for (int i = 0; i < kNodes; ++i) {
    for (int j = std::max(i - 4, 0); j <= std::min(i + 4, kNodes - 1); ++j)
      graph[label[i]].push_back(label[j]);
  }
  for (const auto& rows : fill_reducing_order(graph).second.rows_below) {
    EXPECT_LE(rows.size(), 1U);
  }
}

TEST(FitLeaves, FindsExactPointsOnEveryInstructionSet) {
  const Scene scene = generate_scene({.cameras = 9, .points = 37, .noise = 0}).scene;
  const BipartiteGraph graph = test::graph_of(scene);
  const Slices slices(graph, edges_by_leaf(graph), first_indices(graph.leaves));
  std::vector<double> hubs;
  for (const Camera& camera : scene.cameras) {
    for (const double coordinate : camera.centre()) hubs.push_back(coordinate);
  }
  test::for_each_instruction_set([&] {
    for (const Norm norm : {Norm::l2, Norm::l1, Norm::box}) {
      std::vector<double> leaves(3 * graph.leaves);
      std::vector<double> errors(graph.leaves);
      fit_leaves(slices, hubs, {norm, 1e-7, 1e-3, 1e3}, leaves, errors);
      for (std::size_t i = 0; i < graph.leaves; ++i) {
        ASSERT_LT(errors[i], 1e-7);
        ASSERT_LT((Eigen::Vector3d::Map(&leaves[3 * i]) - scene.points[i]).norm(), 1e-7);
      }
    }
  });
}

}  // namespace
}  // namespace linf
