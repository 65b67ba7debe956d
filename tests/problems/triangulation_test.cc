#include "linf/triangulation.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "linf/error.h"
#include "linf/generate.h"
#include "linf/model.h"
#include "support/brackets.h"
#include "support/data.h"

namespace linf {
namespace {

using Eigen::Vector3d;
using test::expect_closed;
using test::expect_optimum;

constexpr std::array kNorms{Norm::l2, Norm::l1, Norm::box};
constexpr std::array kPaths{Algorithm::automatic, Algorithm::gugat};

/// With f = 1000, looking along z or, turned about y, against it.
Camera placed_camera(const Vector3d& centre, double facing = 1) {
  Camera camera;
  camera.image_from_world.diagonal() << 1000 * facing, 1000, facing;
  camera.set_centre(centre);
  return camera;
}

/// Cameras 0 and 1 are a stereo pair, 2 shares the centre of 0, 3 is behind it facing away, and 4
/// is ahead of it.
Scene rig() {
  return {{placed_camera({0, 0, 0}), placed_camera({1, 0, 0}), placed_camera({0, 0, 0}),
           placed_camera({0, 0, -1}, -1), placed_camera({0, 0, 1})}};
}

void add_point(Scene& scene, const std::vector<std::array<double, 3>>& camera_x_y) {
  for (const auto& [camera, x, y] : camera_x_y) {
    scene.observations.push_back(
        {static_cast<int>(camera), static_cast<int>(scene.points.size()), {x, y}});
  }
  scene.points.emplace_back(3, 0, 4);
}

/// About `count` evenly spaced points.
Scene sample(Scene scene, std::size_t count) {
  const int stride = static_cast<int>(std::max<std::size_t>(scene.points.size() / count, 1));
  std::erase_if(scene.observations, [&](const auto& seen) { return seen.point % stride != 0; });
  return scene;
}

Scene noisy(Layout layout, int points) {
  return generate_scene({.layout = layout, .points = points, .outlier_fraction = 0.03}).scene;
}

/// Every bracket is closed, and its upper end is the error of the returned point.
void expect_consistent(const TriangulationResult& result, double tolerance = 1e-3) {
  expect_closed(result, tolerance);
  const std::vector<double> errors = reprojection_errors(result.scene, result.norm);
  std::vector<double> worst(result.points.size(), 0.0);
  for (std::size_t k = 0; k < errors.size(); ++k) {
    if (std::ranges::binary_search(result.removed, static_cast<int>(k))) continue;
    double& of_point = worst[result.scene.observations[k].point];
    of_point = std::max(of_point, errors[k]);
  }
  for (std::size_t i = 0; i < worst.size(); ++i) {
    ASSERT_NEAR(result.points[i].max_error, worst[i], 1e-9) << "point " << i;
    ASSERT_LE(worst[i] - result.points[i].lower_bound, tolerance) << "point " << i;
  }
  EXPECT_NEAR(result.max_error, std::ranges::max(worst), 1e-9);
}

/// Neither result has a point that beats the other's bound.
void expect_same_optima(const TriangulationResult& a, const TriangulationResult& b) {
  for (std::size_t i = 0; i < a.points.size(); ++i) {
    ASSERT_LE(a.points[i].lower_bound, b.points[i].max_error + 1e-10) << "point " << i;
    ASSERT_LE(b.points[i].lower_bound, a.points[i].max_error + 1e-10) << "point " << i;
  }
}

void expect_paths_agree(const Scene& scene) {
  for (const Norm norm : kNorms) {
    SCOPED_TRACE(to_string(norm));
    const auto batch = triangulate(scene, {.norm = norm});
    const auto general = triangulate(scene, {.norm = norm, .algorithm = Algorithm::gugat});
    expect_consistent(batch);
    expect_consistent(general);
    expect_same_optima(batch, general);
  }
}

TEST(Triangulation, ClosedFormInEveryNormAndAlgorithm) {
  Scene scene = rig();
  add_point(scene, {{0, 0, 1}, {1, -100, -1}});
  for (const Norm norm : kNorms) {
    for (const Algorithm algorithm : all_algorithms()) {
      SCOPED_TRACE(std::string(to_string(norm)) + " " + std::string(to_string(algorithm)));
      const auto result = triangulate(scene, {.norm = norm, .algorithm = algorithm});
      expect_optimum(result, 1, 1e-3, 1e-12);
      EXPECT_EQ(result.points[0].status, PointStatus::optimal);
      EXPECT_NEAR(result.scene.points[0].z(), 10, 0.21);
      EXPECT_EQ(result.support.size(), 2U);
    }
  }
}

TEST(Triangulation, ExactDataGivesBackTheTruth) {
  const Scene truth = generate_scene({.points = 200, .noise = 0}).scene;
  Scene scene = truth;
  std::ranges::fill(scene.points, Vector3d::Zero());
  const TriangulationResult result = triangulate(scene);
  expect_optimum(result, 0);
  for (std::size_t i = 0; i < truth.points.size(); ++i) {
    EXPECT_LT((result.scene.points[i] - truth.points[i]).norm(), 1e-8);
  }
}

TEST(Triangulation, BatchAgreesWithTheGeneralPath) {
  for (const Layout layout : {Layout::ring, Layout::forward, Layout::collection}) {
    SCOPED_TRACE(to_string(layout));
    expect_paths_agree(noisy(layout, 60));
  }
}

TEST(Triangulation, BatchAgreesWithTheGeneralPathOnRealTracks) {
  LINF_REQUIRE_DATA();
  for (const char* name :
       {"dinosaur-319.pmat", "corridor.pmat", "film-333.pmat.gz", "problem-49-7776-pre.txt.bz2"}) {
    SCOPED_TRACE(name);
    const Scene scene = read_model(test::data_dir() / name).scene;
    expect_consistent(triangulate(scene));
    expect_paths_agree(sample(scene, scene.points.size() < 100 ? 4 : 50));
  }
}

TEST(Triangulation, EveryInstructionSetClosesTheBracketsItself) {
  const Scene scene = generate_scene({.points = 203}).scene;
  for (const Norm norm : kNorms) {
    const TriangulationResult tight = triangulate(scene, {.norm = norm, .tolerance = 1e-6});
    expect_consistent(tight, 1e-6);
    for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
      SCOPED_TRACE(hwy::TargetName(target));
      hwy::SetSupportedTargetsForTest(target);
      const TriangulationResult result = triangulate(scene, {.norm = norm});
      hwy::SetSupportedTargetsForTest(0);
      expect_consistent(result);
      expect_same_optima(result, tight);
      EXPECT_EQ(result.safeguard_steps, 0);
    }
  }
}

TEST(Triangulation, SameBytesOnAnyNumberOfThreads) {
  const Scene scene = generate_scene({.points = 7000}).scene;
  const TriangulationResult one = triangulate(scene, {.threads = 1});
  const TriangulationResult all = triangulate(scene);
  EXPECT_TRUE(one.scene.points == all.scene.points);
  EXPECT_EQ(one.lower_bound, all.lower_bound);
  EXPECT_EQ(one.support, all.support);
}

TEST(Triangulation, GeographicCoordinatesKeepTheOptima) {
  const Scene near = generate_scene({.points = 100}).scene;
  Scene far = near;
  for (Camera& camera : far.cameras) camera.set_centre(camera.centre() + Vector3d(4e5, 5e6, 100));
  const TriangulationResult here = triangulate(near);
  const TriangulationResult there = triangulate(far);
  expect_consistent(there);
  for (std::size_t i = 0; i < near.points.size(); ++i) {
    EXPECT_NEAR(there.points[i].max_error, here.points[i].max_error, 1e-3);
  }
}

TEST(Triangulation, WideLensesSeeBackwards) {
  const Vector3d truth(0.3, 2, -4);
  Scene scene{{}, {Vector3d::Zero()}};
  for (int i = 0; i < 4; ++i) {
    const Vector3d centre(i, i % 2, 0);
    scene.cameras.push_back({.wide_focal_length = 500});
    scene.cameras.back().set_centre(centre);
    scene.observations.push_back({i, 0});
    scene.rays.emplace_back(truth - centre + Vector3d(0, i == 2 ? 0.01 : 0, 0));
  }
  expect_paths_agree(scene);
  EXPECT_LT((triangulate(scene).scene.points[0] - truth).norm(), 0.05);
}

TEST(Triangulation, DegeneratePointsAreNamedAndStopNothing) {
  struct Case {
    std::vector<std::array<double, 3>> views;
    PointStatus status;
    double optimum;
  };
  const std::vector<Case> cases{{{{0, 0, 1}, {1, -100, -1}}, PointStatus::optimal, 1},
                                {{{0, 7, 3}, {1, 7, 3}}, PointStatus::at_infinity, 0},
                                {{{0, 0, 0}, {1, 1, 0}}, PointStatus::at_infinity, 0.5},
                                {{{0, 0, 0}, {1, 100, 0}}, PointStatus::behind_cameras, 50},
                                {{{0, 10, 0}, {4, -200, 0}}, PointStatus::behind_cameras, 10},
                                {{{0, 0, 2}, {2, 0, -2}}, PointStatus::zero_baseline, 2},
                                {{{1, 30, 40}}, PointStatus::single_view, 0},
                                {{}, PointStatus::unseen, 0}};
  Scene scene = rig();
  for (const Case& each : cases) add_point(scene, each.views);
  for (const Algorithm algorithm : kPaths) {
    for (const Norm norm : kNorms) {
      const auto result = triangulate(scene, {.norm = norm, .algorithm = algorithm});
      expect_consistent(result);
      EXPECT_EQ(result.warnings.size(), 5U);
      EXPECT_EQ(result.scene.points.back(), scene.points.back());
      for (std::size_t i = 0; i < cases.size(); ++i) {
        SCOPED_TRACE(std::string(to_string(algorithm)) + " point " + std::to_string(i));
        EXPECT_EQ(to_string(result.points[i].status), to_string(cases[i].status));
        // The depth limit keeps a point a little way from a camera's centre.
        EXPECT_NEAR(result.points[i].max_error, cases[i].optimum, 1.1e-3);
        EXPECT_TRUE(result.scene.points[i].allFinite());
      }
    }
  }
}

TEST(Triangulation, APointWithNoPlaceInFrontStaysOutOfTheSummary) {
  Scene scene = rig();
  EXPECT_EQ(triangulate(scene).status, Status::degenerate);
  add_point(scene, {{0, 0, 0}, {3, 5, 0}});
  EXPECT_EQ(triangulate(scene).status, Status::degenerate);
  add_point(scene, {{0, 0, 1}, {1, -100, -1}});
  const TriangulationResult result = triangulate(scene);
  expect_optimum(result, 1);
  EXPECT_EQ(to_string(result.points[0].status), "behind_cameras");
  EXPECT_TRUE(std::isinf(result.points[0].max_error));
  EXPECT_EQ(result.scene.points[0], scene.points[0]);
}

TEST(Triangulation, HonoursTheDepthRatio) {
  Scene scene = rig();
  add_point(scene, {{0, 10, 0}, {4, 50, 0}});
  expect_optimum(triangulate(scene), 0);
  // At depths 2 and 1 the errors are |x - 10| and |2 x - 50|, which meet at x = 20.
  expect_optimum(triangulate(scene, {.max_depth_ratio = 2}), 10, 1e-3, 1e-4);
}

TEST(Triangulation, RemovesOutliersPointByPoint) {
  const GeneratedScene generated = generate_scene(
      {.points = 300, .observations = 2400, .min_track_length = 6, .outlier_fraction = 0.05});
  const TriangulationResult result = triangulate(generated.scene, {.outliers = 3});
  expect_consistent(result);
  EXPECT_LE(result.max_error, 3);
  std::vector<int> wrong;
  std::ranges::set_symmetric_difference(result.removed, generated.outliers,
                                        std::back_inserter(wrong));
  EXPECT_LE(wrong.size(), generated.outliers.size() / 10);

  Scene pair = rig();
  add_point(pair, {{0, 0, 9}, {1, -100, -9}});
  add_point(pair, {{0, 0, 1}, {1, -100, -1}, {3, 5, 0}});
  const TriangulationResult rest = triangulate(pair, {.outliers = 3});
  expect_optimum(rest, 1);
  EXPECT_EQ(rest.removed, (std::vector{0, 1, 4}));
  EXPECT_EQ(rest.points[0].status, PointStatus::unseen);
}

TEST(Triangulation, AnEarlyStopKeepsTheRestWhereTheyWere) {
  const Scene scene = generate_scene({.points = 7000}).scene;
  const TriangulationResult full = triangulate(scene);
  int calls = 0;
  const auto cancelled =
      triangulate(scene, {.threads = 1, .progress = [&](const Progress&) { return ++calls < 2; }});
  EXPECT_EQ(cancelled.status, Status::cancelled);
  EXPECT_GT(cancelled.lower_bound, 0);
  expect_same_optima(cancelled, full);

  const auto late = triangulate(scene, {.time_limit = 0, .outliers = 0.1});
  EXPECT_EQ(late.status, Status::time_limit);
  EXPECT_TRUE(late.scene.points == scene.points);
  EXPECT_TRUE(late.removed.empty());
  EXPECT_NEAR(late.max_error, std::ranges::max(reprojection_errors(scene)), 1e-9);
}

TEST(Triangulation, RefusesBadInput) {
  Scene scene = rig();
  EXPECT_THROW((void)triangulate(scene, {.tolerance = 0}), Error);
  add_point(scene, {{9, 0, 0}});
  EXPECT_THROW((void)triangulate(scene), Error);
}

}  // namespace
}  // namespace linf
