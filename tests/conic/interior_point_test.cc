#include "conic/interior_point.h"

#include <gtest/gtest.h>

#include <atomic>
#include <cstdlib>
#include <new>

#include "base/norms.h"
#include "base/parallel.h"
#include "conic/bipartite_system.h"
#include "fractional/subproblem.h"
#include "problems/network/network.h"
#include "support/networks.h"

namespace {

std::atomic<long> allocations;

void* counted(std::size_t size, std::size_t alignment) {
  ++allocations;
  void* memory = std::aligned_alloc(alignment, (size / alignment + 1) * alignment);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

}  // namespace

void* operator new(std::size_t size) { return counted(size, alignof(std::max_align_t)); }
void* operator new(std::size_t size, const std::nothrow_t&) noexcept {
  return counted(size, alignof(std::max_align_t));
}
void* operator new(std::size_t size, std::align_val_t to) {
  return counted(size, static_cast<std::size_t>(to));
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }
void operator delete(void* memory, std::align_val_t) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t, std::align_val_t) noexcept { std::free(memory); }

namespace linf {
namespace {

constexpr double kMaxDepth = 100;

class EveryNorm : public testing::TestWithParam<Norm> {
 protected:
  BipartiteGraph graph_ = test::graph_of(generate_scene({.cameras = 6, .points = 45}).scene);
};

INSTANTIATE_TEST_SUITE_P(InteriorPoint, EveryNorm, testing::Values(Norm::l2, Norm::l1, Norm::box),
                         [](const auto& run) { return std::string(to_string(run.param)); });

TEST_P(EveryNorm, VectorKernelsTakeTheSameStepsAsScalarOnes) {
  for (const Objective objective :
       {Objective::largest_excess, Objective::largest_ratio, Objective::total_excess}) {
    std::vector<Iterate> reached;
    test::for_each_instruction_set([&] {
      const auto system = make_bipartite_system(graph_);
      InteriorPoint iteration(*system, GetParam(), objective, Deadline::never());
      const double gamma = objective == Objective::largest_ratio ? 50 : 0.5;
      iteration.start({gamma, 1, kMaxDepth}, std::vector<double>(graph_.variables()),
                      {10, 10, 0, 50});
      for (int step = 0; step < 5; ++step) ASSERT_TRUE(iteration.step());
      reached.push_back(iteration.iterate());
    });
    for (const Iterate& other : reached) {
      EXPECT_NEAR(other.objective, reached.back().objective, 1e-6 * std::abs(other.objective));
      EXPECT_NEAR(other.gap, reached.back().gap, 1e-6 * other.gap);
      EXPECT_NEAR(other.max_error, reached.back().max_error, 1e-6 * other.max_error);
    }
  }
}

TEST_P(EveryNorm, StepsAllocateNothing) {
  with_threads(1, [&] {
    const auto system = make_bipartite_system(graph_);
    InteriorPoint iteration(*system, GetParam(), Objective::largest_ratio, Deadline::never());
    iteration.start({50, 1, kMaxDepth}, std::vector<double>(graph_.variables()), {10, 10, 0, 5});
    iteration.set_refinement(true);
    const long before = allocations;
    int steps = 0;
    while (steps < 8 && iteration.step()) ++steps;
    EXPECT_EQ(allocations - before, 0);
    EXPECT_EQ(steps, 8);
  });
}

TEST_P(EveryNorm, ARestartFromItsOwnDualsSavesStepsAtAnyScale) {
  Network network(test::graph_of(generate_scene({.cameras = 10, .points = 300}).scene), GetParam(),
                  1e6);
  InteriorPoint iteration(network.system(Deadline::never()), GetParam(), Objective::largest_ratio,
                          Deadline::never());
  const Iterate& now = iteration.iterate();
  const auto steps_from = [&](std::span<const double> x, double gamma, const Start& start) {
    iteration.start({gamma, 1, 1e6}, x, start);
    int steps = 0;
    while (steps < 100 && !(std::abs(now.gamma - now.predicted_objective) < 1e-4 && steps > 0)) {
      EXPECT_TRUE(iteration.step());
      ++steps;
    }
    return steps;
  };
  steps_from(std::vector<double>(network.variables()), 200, {1000, 1000, 0, 8});
  const double optimum = now.max_error;
  std::vector<double> x = iteration.x();
  const std::vector<ScaledDual> duals = scaled_duals(iteration.duals(), network.evaluate(x).depths);
  for (double& value : x) value *= 7;

  const int cold = steps_from(x, 1.05 * optimum, {2, 1e5, 0, 0.02 * optimum});
  const int warm = steps_from(x, 1.05 * optimum, {2, 1e5, 0, 0.02 * optimum, 0, duals});
  EXPECT_NEAR(now.max_error, optimum, 2e-4);
  EXPECT_LT(warm, cold);
  const std::vector<ScaledDual> nothing(duals.size());
  EXPECT_EQ(steps_from(x, 1.05 * optimum, {2, 1e5, 0, 0.02 * optimum, 0, nothing}), cold);
}

// A feasible point and feasible duals of equal value prove each other optimal.
TEST_P(EveryNorm, SubproblemHasNoDualityGapOnEitherSideOfTheRoot) {
  Network network(graph_, GetParam(), kMaxDepth);
  for (const double gamma : {0.2, 5.0}) {
    const Answer answer =
        Subproblem(network, Deadline::never()).solve({.gamma = gamma, .relative_accuracy = 1e-6});
    ASSERT_TRUE(answer.solved);
    EXPECT_EQ(answer.w > 0, gamma < 1);

    double primal = -kInfinity;
    double dual_value = 0;
    double lambda_sum = 0;
    Eigen::VectorXd imbalance =
        Eigen::VectorXd::Zero(static_cast<Eigen::Index>(graph_.variables()));
    for (std::size_t k = 0; k < graph_.edges.size(); ++k) {
      const double depth = answer.at_x.depths[k];
      EXPECT_GE(depth, 1 - 1e-6);
      EXPECT_LE(depth, kMaxDepth + 1e-6);
      primal = std::max(primal, (answer.at_x.errors[k] - gamma) * depth);

      const auto& [lambda, force] = answer.duals.ratios[k];
      EXPECT_LE(length(dual(GetParam()), force[0], force[1]), lambda);
      lambda_sum += lambda;
      const double on_depth = force[2] - gamma * lambda;
      dual_value += std::min(on_depth, on_depth * kMaxDepth);
      const Edge& edge = graph_.edges[k];
      const Eigen::Vector3d world =
          Eigen::Matrix3d::Map(edge.rows.data()) * Eigen::Vector3d::Map(force.data());
      imbalance.segment<3>(3 * edge.hub) -= world;
      imbalance.segment<3>(static_cast<Eigen::Index>(3 * (graph_.hubs + edge.leaf))) += world;
    }
    EXPECT_NEAR(lambda_sum, 1, 1e-5);
    EXPECT_LT(imbalance.norm(), 1e-5);
    EXPECT_NEAR(primal, answer.w, 1e-4 * std::abs(answer.w));
    EXPECT_NEAR(dual_value, answer.w, 1e-4 * std::abs(answer.w));
  }
}

}  // namespace
}  // namespace linf
