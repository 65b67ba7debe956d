#include <gtest/gtest.h>

#include <functional>

#include "refine/bundle_adjustment.h"
#include "refine/cauchy_loss.h"
#include "refine/levenberg_marquardt.h"
#include "refine/track_fit.h"
#include "support/random_tracks.h"

namespace linf {
namespace {

using Eigen::Vector2d;

/// Rosenbrock's valley, with its minimum at (1, 1), and a constant that no step can remove.
Vector2d minimise_rosenbrock(double constant, const LeastSquaresOptions& options) {
  const auto linearise = [&](const Vector2d& at) {
    const Vector2d residual(10 * (at.y() - at.x() * at.x()), 1 - at.x());
    NormalEquations<2> equations{constant + residual.squaredNorm() / 2};
    equations.add((Eigen::Matrix2d() << -20 * at.x(), 10, -1, 0).finished(), residual);
    return equations;
  };
  Vector2d x(-1.2, 1);
  dense_least_squares(x, linearise, std::plus<Vector2d>(), options);
  return x;
}

TEST(LevenbergMarquardt, FollowsACurvedValley) {
  EXPECT_LT((minimise_rosenbrock(0, {}) - Vector2d(1, 1)).norm(), 1e-9);
  // Gauss-Newton's first step raises the cost, and its second is exact.
  EXPECT_EQ(minimise_rosenbrock(0, {.max_steps = 2}), Vector2d(-1.2, 1));
  EXPECT_GT(minimise_rosenbrock(0, {.max_steps = 4, .max_corrections = 3}).x(), 0.9);
}

TEST(LevenbergMarquardt, AStepToleranceSeesPastAFlatCost) {
  EXPECT_GT((minimise_rosenbrock(1e7, {}) - Vector2d(1, 1)).norm(), 1);
  EXPECT_LT((minimise_rosenbrock(1e7, {.step_tolerance = 1e-3}) - Vector2d(1, 1)).norm(), 1e-2);
}

TEST(LevenbergMarquardt, EquationsWithoutASolutionAreNotConvergence) {
  struct State {
    double cost = 1;
  } state;
  const auto fail = [](const State&, double, State&) { return std::optional<TrialStep>(); };
  EXPECT_EQ(levenberg_marquardt(state, fail, {}).status, Status::stalled);
  EXPECT_EQ(levenberg_marquardt(state, fail, {.max_steps = 2}).status, Status::stopping_rule);
}

TEST(CauchyLoss, IsTheSumOfItsLogarithmsPastOverflow) {
  CauchyLoss loss(2);
  double sum = 0;
  for (int i = 0; i < 500; ++i) {
    loss.add(i * i);
    sum += 4 * std::log1p(i * i / 4.0);
  }
  EXPECT_NEAR(loss.cost() / sum, 0.5, 1e-14);
}

TEST(Bundle, AStepToleranceOutlastsALooseOneOnTheCost) {
  const auto cost_after = [](const Descent& descent) {
    Bundle bundle = test::RandomTracks(5, 30, 0).bundle;
    bundle.cameras[2].centre.x() += 0.5;
    const AdjustmentPlan plan;
    const DescentOutcome outcome =
        BundleAdjustment(bundle, plan, 1e-4, Deadline::never()).descend(descent);
    EXPECT_EQ(outcome.status, Status::converged);
    return outcome.cost;
  };
  EXPECT_GT(cost_after({.tolerance = 2}), 1e-3);
  EXPECT_LT(cost_after({.tolerance = 2, .step_tolerance = 1e-6}), 1e-9);
}

// The kernel ends between the least-squares point and the minimax one.
TEST(TrackFit, AgreesWithTheVectorKernel) {
  for (const double noise : {0.0, 1.0}) {
    test::RandomTracks tracks(6, 40, noise);
    std::vector<double> leaves(3 * tracks.graph.leaves);
    std::vector<double> largest(tracks.graph.leaves);
    fit_leaves(tracks.slices(), tracks.centres, {}, leaves, largest);
    Bundle by_kernel = tracks.bundle;
    for (std::size_t i = 0; i < largest.size(); ++i) {
      by_kernel.points[i] = Eigen::Vector3d(&leaves[3 * i]);
      tracks.bundle.points[i] += Eigen::Vector3d(0.2, -0.1, 0.5);
    }
    refit_points(tracks.bundle, kInfinity);
    const std::vector<double> scalar_errors = tracks.bundle.errors();
    const std::vector<double> kernel_errors = by_kernel.errors();
    for (std::size_t i = 0; i < largest.size(); ++i) {
      const Eigen::Vector<double, 6> scalar(&scalar_errors[6 * i]);
      const Eigen::Vector<double, 6> kernel(&kernel_errors[6 * i]);
      EXPECT_NEAR(kernel.maxCoeff(), largest[i], 1e-8);
      EXPECT_LE(kernel.maxCoeff(), 1.01 * scalar.maxCoeff() + 1e-7);
      EXPECT_LE(scalar.norm(), 1.001 * kernel.norm() + 1e-7);
      EXPECT_LE(kernel.norm(), 1.1 * scalar.norm() + 1e-7);
    }
  }
}

}  // namespace
}  // namespace linf
