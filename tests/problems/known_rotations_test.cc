#include "linf/known_rotations.h"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <random>

#include "linf/generate.h"

namespace linf {
namespace {

constexpr double kTolerance = 1e-3;

double largest_error(const Scene& scene, Norm norm) {
  return std::ranges::max(reprojection_errors(scene, norm));
}

KnownRotationsResult solve(const Scene& scene, Norm norm = Norm::l2) {
  return solve_known_rotations(scene, {.norm = norm, .polish = false});
}

int any_below(int least, int limit) {
  return *rc::gen::resize(100, rc::gen::inRange(least, limit));
}
Norm any_norm() { return static_cast<Norm>(any_below(0, 3)); }

Scene any_scene() {
  const GenerateOptions options{.layout = static_cast<Layout>(any_below(0, 4)),
                                .cameras = any_below(3, 14),
                                .points = any_below(15, 120),
                                .noise = 0.25 * any_below(1, 8),
                                .outlier_fraction = 0.02 * any_below(0, 2),
                                .seed = static_cast<std::uint64_t>(any_below(0, 1 << 20))};
  return generate_scene(options).scene;
}

/// Both brackets are closed, and they overlap.
void assert_same_optimum(const Summary& a, const Summary& b) {
  RC_ASSERT(a.status == Status::optimal && b.status == Status::optimal);
  RC_ASSERT(a.lower_bound <= b.max_error && b.lower_bound <= a.max_error);
}

TEST(KnownRotations, IsOptimalVerifiedAndNoWorseThanTheTruth) {
  EXPECT_TRUE(rc::check([] {
    const Scene scene = any_scene();
    const Norm norm = any_norm();
    const KnownRotationsResult result = solve(scene, norm);
    RC_ASSERT(result.status == Status::optimal);
    RC_ASSERT(result.max_error - result.lower_bound <= kTolerance);
    RC_ASSERT(result.lower_bound <= largest_error(scene, norm));
    RC_ASSERT(result.max_error == largest_error(result.scene, norm));
    RC_ASSERT(result.certificate.lower_bound == result.lower_bound);
    RC_ASSERT(verify(scene, result.certificate).valid);
    RC_ASSERT(!result.support.empty());
  }));
}

TEST(KnownRotations, OptimumSurvivesReorderingShiftingAndScaling) {
  EXPECT_TRUE(rc::check([] {
    const Scene scene = any_scene();
    Scene moved = scene;
    std::ranges::shuffle(moved.observations, std::mt19937(any_below(0, 1000)));
    std::ranges::reverse(moved.cameras);
    std::ranges::reverse(moved.points);
    for (Observation& observation : moved.observations) {
      observation.camera = static_cast<int>(scene.cameras.size()) - 1 - observation.camera;
      observation.point = static_cast<int>(scene.points.size()) - 1 - observation.point;
    }
    const double scale = std::ldexp(1.0, any_below(-10, 10));
    const Eigen::Vector3d shift = scale * Eigen::Vector3d(any_below(-99, 99), 5, -7);
    for (Eigen::Vector3d& point : moved.points) point = scale * point + shift;
    for (Camera& camera : moved.cameras) {
      camera.set_centre(scale * camera.centre() + shift);
      camera.image_from_world *= 4;
    }
    const Norm norm = any_norm();
    assert_same_optimum(solve(scene, norm), solve(moved, norm));
  }));
}

TEST(KnownRotations, NormsAreOrdered) {
  EXPECT_TRUE(rc::check([] {
    const Scene scene = any_scene();
    const KnownRotationsResult l2 = solve(scene, Norm::l2);
    RC_ASSERT(solve(scene, Norm::box).lower_bound <= l2.max_error);
    RC_ASSERT(l2.lower_bound <= solve(scene, Norm::l1).max_error);
  }));
}

TEST(Certificate, TamperingNeverProvesMoreThanTheOptimum) {
  EXPECT_TRUE(rc::check([] {
    const Scene scene = any_scene();
    const KnownRotationsResult result = solve(scene, any_norm());
    for (int trial = 0; trial < 10; ++trial) {
      Certificate forged = result.certificate;
      const int count = static_cast<int>(forged.forces.size());
      Force& force = forged.forces[any_below(0, std::min(count, 12))];
      const double factor = 1 + std::ldexp(any_below(0, 2) == 0 ? 1.0 : -1.0, any_below(-30, 10));
      switch (any_below(0, 7)) {
        case 0:
          force.q *= factor;
          break;
        case 1:
          force.p *= factor;
          break;
        case 2:
          force.observation = any_below(0, static_cast<int>(scene.observations.size()));
          break;
        case 3:
          forged.forces.resize(any_below(0, count));
          break;
        case 4:
          forged.forces.push_back(Force(force));
          break;
        case 5:
          for (Force& each : forged.forces) each.q *= factor;
          break;
        default:
          for (Force& each : forged.forces) each.p *= factor;
      }
      forged.lower_bound = result.max_error + 1e-9;
      const Verification check = verify(scene, forged);
      RC_ASSERT(!check.valid);
      RC_ASSERT(check.lower_bound <= result.max_error);
    }
  }));
}

TEST(Certificate, ExtremeNumbersAndOtherScenesProveNothing) {
  const Scene scene = generate_scene({.cameras = 5, .points = 40}).scene;
  const KnownRotationsResult result = solve(scene);
  for (const double value :
       {1e308, -1e308, 1e-320, std::numeric_limits<double>::infinity(), std::nan("")}) {
    Certificate forged = result.certificate;
    for (Force& force : forged.forces) force.q = value;
    EXPECT_FALSE(verify(scene, forged).valid) << value;
    forged = result.certificate;
    forged.lower_bound = std::abs(value) + 100;
    EXPECT_FALSE(verify(scene, forged).valid) << value;
  }
  Certificate forged = result.certificate;
  forged.forces.front().observation = static_cast<int>(scene.observations.size());
  EXPECT_FALSE(verify(scene, forged).valid);
  forged = result.certificate;
  forged.max_depth_ratio = 0.5;
  EXPECT_FALSE(verify(scene, forged).valid);
  EXPECT_FALSE(
      verify(generate_scene({.cameras = 5, .points = 40, .noise = 0}).scene, result.certificate)
          .valid);
}

TEST(Certificate, HandMadeForcesProveAClosedForm) {
  // One image sees one point 3 px to either side of a pixel: opposite forces prove 3 px.
  Scene scene{{Camera()}, {Eigen::Vector3d::UnitZ()}, {{0, 0, {3, 0}}, {0, 0, {-3, 0}}}};
  const Verification check =
      verify(scene, {.lower_bound = 2.999, .forces = {{0, {1, 0}, 3}, {1, {-1, 0}, 3}}});
  EXPECT_TRUE(check.valid);
  EXPECT_LT(check.lower_bound, 3);
  EXPECT_GT(check.lower_bound, 3 - 1e-9);
}

TEST(KnownRotations, ResultDoesNotDependOnTheThreads) {
  const Scene scene =
      generate_scene({.layout = Layout::sequence, .cameras = 120, .points = 4000}).scene;
  const KnownRotationsResult one = solve_known_rotations(scene, {.threads = 1});
  const KnownRotationsResult all = solve_known_rotations(scene, {.threads = 0});
  EXPECT_EQ(one.status, Status::optimal);
  EXPECT_EQ(one.lower_bound, all.lower_bound);
  EXPECT_EQ(one.scene.points, all.scene.points);
}

TEST(KnownRotations, SolvesWithMoreCamerasThanPoints) {
  const Scene scene = generate_scene({.cameras = 90, .points = 12, .observations = 700}).scene;
  const KnownRotationsResult result = solve(scene);
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_TRUE(verify(scene, result.certificate).valid);
}

TEST(KnownRotations, LandsOnTheStoredCentres) {
  const Scene scene = generate_scene({.cameras = 8, .points = 100, .noise = 0.01}).scene;
  const KnownRotationsResult result = solve(scene);
  const double baseline = (scene.cameras[0].centre() - scene.cameras[4].centre()).norm();
  for (std::size_t i = 0; i < scene.cameras.size(); ++i) {
    EXPECT_LT((result.scene.cameras[i].centre() - scene.cameras[i].centre()).norm(),
              1e-3 * baseline);
    EXPECT_EQ(result.scene.cameras[i].image_from_world.leftCols<3>(),
              scene.cameras[i].image_from_world.leftCols<3>());
  }
}

TEST(KnownRotations, CancellingAtAnyStepLeavesATrueBracket) {
  const Scene scene = generate_scene({.cameras = 8, .points = 400}).scene;
  const KnownRotationsResult whole = solve(scene);
  for (const Algorithm algorithm : {Algorithm::automatic, Algorithm::gugat}) {
    for (const int steps : {0, 1, 5, 12}) {
      const KnownRotationsResult result = solve_known_rotations(
          scene, {.algorithm = algorithm,
                  .progress = [&](const Progress& now) { return now.newton_steps < steps; }});
      EXPECT_EQ(result.status, Status::cancelled);
      EXPECT_LE(result.lower_bound, whole.max_error);
      EXPECT_EQ(result.max_error, largest_error(result.scene, Norm::l2));
      EXPECT_TRUE(std::isfinite(result.max_error));
      EXPECT_TRUE(verify(scene, result.certificate).valid);
    }
  }
}

}  // namespace
}  // namespace linf
