#include <gtest/gtest.h>

#include <numbers>

#include "linf/model.h"
#include "support/brackets.h"
#include "support/dirty_scenes.h"
#include "support/files.h"

namespace linf::test {
namespace {

using Eigen::Vector3d;

/// A repeatable offset of at most 0.5 px along each axis.
Eigen::Vector2d jitter(const Scene& scene) {
  const auto k = static_cast<double>(scene.observations.size());
  return {0.5 * std::sin(k * k), 0.5 * std::sin(3 * k * k + 1)};
}

Camera camera_at(const Vector3d& centre, double pan = 0) {
  Camera camera;
  camera.image_from_world.leftCols<3>() << 800 * std::cos(pan), 0, -800 * std::sin(pan), 0, 800, 0,
      std::sin(pan), 0, std::cos(pan);
  camera.set_centre(centre);
  return camera;
}

/// The cameras see every one of `points`, and of 40 more around (0, 0, 15).
Scene seen_by_all(std::vector<Camera> cameras, std::vector<Vector3d> points = {}) {
  Scene scene{std::move(cameras), std::move(points)};
  for (int i = 0; i < 40; ++i) {
    const double radius = 2 + i % 3;
    scene.points.emplace_back(radius * std::cos(i), radius * std::sin(i), 12 + i % 7);
  }
  for (int point = 0; point < std::ssize(scene.points); ++point) {
    for (int camera = 0; camera < std::ssize(scene.cameras); ++camera) {
      observe(scene, camera, point, jitter(scene));
    }
  }
  return scene;
}

/// Solves from rotations alone. The stored model is feasible, so it limits the optimum.
KnownRotationsResult solve_and_check(const Scene& scene, const Options& options = {}) {
  KnownRotationsResult result = solve_known_rotations(without_positions(scene), options);
  expect_closed(result);
  expect_truthful(scene, result);
  EXPECT_LE(result.lower_bound, std::ranges::max(reprojection_errors(scene, options.norm)));
  return result;
}

Scene three_parts() {
  Scene scene = small_ring(0.3);
  append(scene, small_ring(2, 1));
  append(scene, small_ring(1, 2));
  return scene;
}

TEST(Awkward, DrivingForwardWithAPointOnTheAxis) {
  std::vector<Camera> cameras;
  for (const double z : {0, 1, 2, 3, 4, 5}) cameras.push_back(camera_at({0, 0, z}));
  const auto result = solve_and_check(seen_by_all(cameras, {{0, 0, 20}}));
  EXPECT_TRUE(warns_of(result, "1 point has too little parallax"));
  EXPECT_TRUE(warns_of(result, "one line"));
}

TEST(Awkward, Tripod) {
  std::vector<Camera> cameras;
  for (const double pan : {-0.2, -0.1, 0.0, 0.1, 0.2}) cameras.push_back(camera_at({1, 0, 0}, pan));
  const Scene scene = seen_by_all(cameras);
  for (const Norm norm : {Norm::l2, Norm::l1, Norm::box}) {
    EXPECT_TRUE(warns_of(solve_and_check(scene, {.norm = norm}), "one centre"));
  }
  expect_closed(solve_known_rotations(scene));
}

TEST(Awkward, TwoPartsAndAnIdleCamera) {
  const std::array parts{small_ring(0.3), small_ring(2, 1)};
  Scene scene = parts[0];
  scene.cameras.push_back(camera_at({1, 2, 3}));
  append(scene, parts[1]);
  const auto result = solve_known_rotations(scene);
  expect_closed(result);
  expect_truthful(scene, result);
  ASSERT_EQ(result.parts.size(), 2U);
  for (std::size_t i = 0; i < 2; ++i) {
    EXPECT_NEAR(result.parts[i].max_error, solve_known_rotations(parts[i]).max_error, 1e-3);
  }
  EXPECT_EQ(result.scene.cameras[8].image_from_world, scene.cameras[8].image_from_world);
  EXPECT_TRUE(warns_of(result, "2 unconnected parts"));
  EXPECT_TRUE(warns_of(result, "1 camera has no observations"));
}

TEST(Awkward, TwoPartsThatShareOnePoint) {
  Scene scene = small_ring(0.3);
  append(scene, small_ring(0.5, 1));
  for (const int camera : {8, 9, 10}) observe(scene, camera, 7);
  EXPECT_TRUE(warns_of(solve_and_check(scene), "Only point 7 holds"));
  for (const int camera : {8, 9, 10}) observe(scene, camera, 8);
  EXPECT_TRUE(solve_and_check(scene).warnings.empty());
}

TEST(Awkward, TwoPartsThatShareOneCamera) {
  Scene scene = small_ring(0.3);
  append(scene, small_ring(0.5, 1));
  for (int point = 120; point < 140; ++point) observe(scene, 0, point);
  EXPECT_TRUE(warns_of(solve_and_check(scene), "Only camera 0 holds"));
}

TEST(Awkward, MapCoordinates) {
  const Scene local = small_ring(0.5);
  const Vector3d shift(311527, 5169820, 775);
  Scene far = local;
  for (Camera& camera : far.cameras) camera.set_centre(camera.centre() + shift);
  for (Vector3d& point : far.points) point += shift;
  const ScratchFolder folder;
  for (const KnownPositions& known : {KnownPositions{}, KnownPositions{.fixed_cameras = {0, 3}}}) {
    const auto result = solve_known_rotations(far, {}, known);
    expect_closed(result);
    EXPECT_NEAR(result.max_error, solve_known_rotations(local, {}, known).max_error, 1e-3);
    EXPECT_LT((result.scene.cameras[5].centre() - far.cameras[5].centre()).norm(), 0.1);
    write_model(folder / "far.pmat", {result.scene});
    const Scene written = read_model(folder / "far.pmat").scene;
    EXPECT_NEAR(std::ranges::max(reprojection_errors(written)), result.max_error, 1e-6);
  }
}

TEST(Awkward, PointsAtInfinity) {
  std::vector<Camera> cameras;
  for (const double x : {-2, -1, 0, 1, 2}) cameras.push_back(camera_at({x, x * x / 4, 0}));
  const Scene scene = seen_by_all(cameras, {{1e11, 0, 1e12}, {0, 2e11, 1e12}, {-1e11, 0, 1e12}});
  EXPECT_TRUE(warns_of(solve_and_check(scene), "3 points have too little parallax"));
  const auto cramped = solve_known_rotations(scene, {.max_depth_ratio = 10});
  expect_closed(cramped);
  EXPECT_GT(cramped.lower_bound, 1);
  EXPECT_TRUE(warns_of(cramped, "--max-depth-ratio"));
}

TEST(Awkward, NoNoise) {
  const auto result = solve_and_check(small_ring(0));
  EXPECT_LT(result.max_error, 1e-6);
  EXPECT_TRUE(result.warnings.empty());
}

TEST(Awkward, TracksOfOneView) {
  Scene scene = small_ring(0.5);
  const double optimum = solve_known_rotations(scene).max_error;
  for (int camera = 0; camera < 3; ++camera) {
    scene.points.push_back(scene.points[camera]);
    observe(scene, camera, 120 + camera);
  }
  const auto result = solve_and_check(scene);
  EXPECT_NEAR(result.max_error, optimum, 1e-3);
  ASSERT_EQ(result.warnings.size(), 1U);
  EXPECT_TRUE(warns_of(result, "3 points have only one view"));
  EXPECT_TRUE(solve_known_rotations(scene, {.outliers = 3}).removed.empty());
}

TEST(Awkward, OneImageTwiceInATrack) {
  for (const auto& [norm, optimum] :
       {std::pair(Norm::box, 1.0), {Norm::l2, std::numbers::sqrt2}, {Norm::l1, 2.0}}) {
    expect_optimum(solve_and_check(with_split_observation(), {.norm = norm}), optimum);
  }
}

TEST(Awkward, TransposedRotations) {
  std::vector<Camera> cameras;
  for (const double x : {-6, -3, 0, 3, 6}) cameras.push_back(camera_at({x, x * x / 9, 0}, -x / 15));
  Scene scene = seen_by_all(cameras);
  EXPECT_TRUE(solve_and_check(scene).warnings.empty());
  for (int i = 0; i < 5; ++i) scene.cameras[i] = camera_at({0, 0, 0}, (i - 2) / 5.0);
  const auto result = solve_known_rotations(scene);
  expect_closed(result);
  expect_truthful(scene, result);
  EXPECT_GT(result.lower_bound, 10);
  EXPECT_TRUE(warns_of(result, "transposed"));
}

TEST(Awkward, GrossOutliersAreNotTakenForTransposedRotations) {
  const auto result =
      solve_known_rotations(generate_scene({.points = 200, .outlier_fraction = 0.1}).scene);
  EXPECT_FALSE(warns_of(result, "transposed"));
  EXPECT_TRUE(warns_of(result, "--outliers"));
}

TEST(Awkward, AToleranceBelowRounding) {
  const Scene scene = small_ring(0.5);
  const auto result = solve_known_rotations(scene, {.tolerance = 1e-14});
  EXPECT_EQ(to_string(result.status), "stalled");
  expect_truthful(scene, result);
  EXPECT_LT(result.max_error - result.lower_bound, 1e-3);
}

TEST(Awkward, NothingToSolve) {
  const Scene unseen{{camera_at({0, 0, 0})}, {{0, 0, 1}}};
  Scene seen_once = unseen;
  observe(seen_once, 0, 0, {1, 1});
  for (const Scene& scene : {Scene{}, unseen, seen_once}) {
    for (const std::optional<double> outliers : {std::optional<double>(), std::optional(2.0)}) {
      const auto result = solve_known_rotations(scene, {.outliers = outliers});
      EXPECT_EQ(to_string(result.status), "degenerate");
      EXPECT_NE(result.message.find("no track has two views"), std::string::npos);
      EXPECT_TRUE(result.removed.empty());
    }
  }
}

TEST(Awkward, NoTime) {
  const Scene scene = without_positions(three_parts());
  for (const std::optional<double> outliers : {std::optional<double>(), std::optional(2.0)}) {
    const auto result = solve_known_rotations(scene, {.time_limit = 0, .outliers = outliers});
    EXPECT_EQ(to_string(result.status), "time_limit");
    EXPECT_EQ(result.parts.size(), 3U);
    expect_truthful(scene, result);
  }
}

TEST(Awkward, ProgressBracketsTheWholeScene) {
  std::vector<Progress> reports;
  const auto result = solve_known_rotations(three_parts(), {.progress = [&](const Progress& now) {
                                              reports.push_back(now);
                                              return true;
                                            }});
  Progress before;
  for (const Progress& now : reports) {
    EXPECT_LE(now.lower_bound, result.max_error);
    EXPECT_GE(now.max_error, result.lower_bound);
    EXPECT_GE(now.lower_bound, before.lower_bound);
    EXPECT_GE(now.newton_steps, before.newton_steps);
    before = now;
  }
  EXPECT_NEAR(before.max_error, result.max_error, 1e-3);
}

TEST(Awkward, CancellingStopsEveryPart) {
  const Scene scene = three_parts();
  int refusals = 0;
  const auto result = solve_known_rotations(scene, {.progress = [&](const Progress& now) {
                                              return now.lower_bound == 0 || ++refusals == 0;
                                            }});
  EXPECT_EQ(refusals, 1);
  EXPECT_EQ(to_string(result.status), "cancelled");
  EXPECT_EQ(result.parts.size(), 3U);
  expect_truthful(scene, result);
}

TEST(Awkward, ManyTinyParts) {
  constexpr int kParts = 1000;
  Scene scene;
  scene.cameras.resize(kParts, camera_at({0, 0, 0}));
  scene.cameras.insert(scene.cameras.end(), kParts, camera_at({1, 0, 0}));
  for (int point = 0; point < 4 * kParts; ++point) {
    scene.points.emplace_back(std::sin(point), std::cos(point), 5 + point % 3);
    observe(scene, point % kParts, point, jitter(scene));
    observe(scene, kParts + point % kParts, point, jitter(scene));
  }
  EXPECT_EQ(solve_and_check(scene).parts.size(), std::size_t{kParts});
}

}  // namespace
}  // namespace linf::test
