#include <gmock/gmock.h>

#include <algorithm>
#include <numeric>
#include <random>

#include "base/indices.h"
#include "linf/error.h"
#include "linf/generate.h"
#include "linf/known_rotations.h"
#include "linf/model.h"
#include "proof/position_bound.h"
#include "support/brackets.h"
#include "support/data.h"

namespace linf {
namespace {

using test::expect_closed;
using testing::HasSubstr;

Scene small_scene(std::uint64_t seed = 0) {
  return generate_scene({.cameras = 8, .points = 60, .seed = seed}).scene;
}

Eigen::Vector3d baseline(const Scene& scene, int from, int to) {
  return scene.cameras[to].centre() - scene.cameras[from].centre();
}

/// Around every stored centre, as a fraction of the distance from the first to the middle camera.
KnownPositions boxes(const Scene& scene, double fraction) {
  const double half =
      fraction * baseline(scene, 0, static_cast<int>(scene.cameras.size()) / 2).norm();
  KnownPositions known;
  for (const int camera : first_indices(scene.cameras.size())) {
    const Eigen::Array3d centre = scene.cameras[camera].centre();
    known.centre_boxes.push_back({camera, centre - half, centre + half});
  }
  return known;
}

void move_by(Scene& scene, const Eigen::Vector3d& shift) {
  for (Camera& camera : scene.cameras) camera.set_centre(camera.centre() + shift);
  for (Eigen::Vector3d& point : scene.points) point += shift;
}

/// Solves, and checks the bracket, the proof and every constraint.
KnownRotationsResult solve_constrained(const Scene& scene, const KnownPositions& known,
                                       const Options& options = {}) {
  KnownRotationsResult result = solve_known_rotations(scene, options, known);
  expect_closed(result);
  std::vector<double> errors = reprojection_errors(result.scene, options.norm);
  for (const int k : result.removed) errors[k] = 0;
  EXPECT_EQ(result.max_error, std::ranges::max(errors));
  EXPECT_TRUE(verify(scene, result.certificate).valid);
  EXPECT_EQ(result.certificate.lower_bound, result.lower_bound);
  for (const int i : known.fixed_cameras) {
    EXPECT_EQ(result.scene.cameras[i].image_from_world, scene.cameras[i].image_from_world);
  }
  for (const int j : known.fixed_points) EXPECT_EQ(result.scene.points[j], scene.points[j]);
  for (const auto& [camera, min, max] : known.centre_boxes) {
    const Eigen::Vector3d centre = result.scene.cameras[camera].centre();
    EXPECT_LE((centre.cwiseMax(min).cwiseMin(max) - centre).norm(), 1e-13 * (1 + centre.norm()));
  }
  for (const auto& [camera, reference, offset] : known.rig_links) {
    EXPECT_LT((baseline(result.scene, reference, camera) - offset).norm(), 1e-9);
  }
  return result;
}

TEST(KnownPositions, EachKindLiesBetweenTheFreeOptimumAndTheTruth) {
  const Scene scene = small_scene();
  KnownPositions level = boxes(scene, 0.1);
  for (CentreBox& box : level.centre_boxes) {
    box.min.z() = box.max.z() = scene.cameras[box.camera].centre().z();
  }
  const std::vector<RigLink> rigs = {{1, 0, baseline(scene, 0, 1)},
                                     {2, 1, baseline(scene, 1, 2)},
                                     {0, 2, baseline(scene, 2, 0)},
                                     {5, 4, baseline(scene, 4, 5)}};
  const std::vector<KnownPositions> cases = {
      {.fixed_cameras = {0, 3}},    {.fixed_cameras = first_indices(8)},
      {.fixed_points = {1, 7, 20}}, {first_indices(8), first_indices(60)},
      boxes(scene, 1e-5),           level,
      {.rig_links = rigs},          {{1}, {9}, boxes(scene, 1e-4).centre_boxes, rigs}};
  for (const Norm norm : {Norm::l2, Norm::l1, Norm::box}) {
    const double free = solve_known_rotations(scene, {norm}).lower_bound;
    for (std::size_t i = 0; i < cases.size(); ++i) {
      SCOPED_TRACE(testing::Message() << to_string(norm) << " case " << i);
      const KnownRotationsResult result = solve_constrained(scene, cases[i], {norm});
      EXPECT_GE(result.max_error, free);
      EXPECT_LE(result.lower_bound, std::ranges::max(reprojection_errors(scene, norm)));
      EXPECT_LT((result.scene.cameras[6].centre() - scene.cameras[6].centre()).norm(),
                0.05 * baseline(scene, 0, 4).norm());
    }
  }
}

TEST(KnownPositions, ThoseThatOnlyChooseTheFrameCostNothing) {
  const Scene scene = small_scene();
  const double free = solve_known_rotations(scene).max_error;
  Scene blank = scene;
  for (Camera& camera : blank.cameras) camera.set_centre(Eigen::Vector3d::Zero());
  EXPECT_NEAR(solve_constrained(scene, {.fixed_points = {5}}).max_error, free, 1e-3);
  const KnownRotationsResult placed = solve_constrained(blank, boxes(scene, 2));
  EXPECT_NEAR(placed.max_error, free, 1e-3);
  EXPECT_TRUE(baseline(placed.scene, 0, 4).isApprox(baseline(scene, 0, 4), 0.01));
}

TEST(KnownPositions, LoseNoDigitsFarFromTheOrigin) {
  Scene scene = small_scene();
  const KnownPositions known{.fixed_cameras = {0, 3}};
  const double near = solve_constrained(scene, known).max_error;
  move_by(scene, {311527, 5169820, 775});
  EXPECT_NEAR(solve_constrained(scene, known).max_error, near, 1e-3);
  solve_constrained(scene, boxes(scene, 1e-5));
}

TEST(KnownPositions, LeaveOtherPartsToTheirOwnOptimum) {
  Scene scene = small_scene();
  const Scene other = small_scene(1);
  scene.cameras.insert(scene.cameras.end(), other.cameras.begin(), other.cameras.end());
  scene.points.insert(scene.points.end(), other.points.begin(), other.points.end());
  for (const auto& [camera, point, pixel, keypoint] : other.observations) {
    scene.observations.push_back({camera + 8, point + 60, pixel});
  }
  scene.cameras.emplace_back();
  const KnownRotationsResult result =
      solve_constrained(scene, {.fixed_cameras = {8, 12}, .rig_links = {{16, 2, {1, 2, 3}}}});
  ASSERT_EQ(result.parts.size(), 2);
  EXPECT_NEAR(result.parts[0].max_error, solve_known_rotations(small_scene()).max_error, 1e-3);
  EXPECT_NEAR(result.parts[1].max_error, solve_constrained(other, {{0, 4}}).max_error, 1e-3);
}

TEST(KnownPositions, WorkWithEveryAlgorithmAndWithOutliers) {
  Scene scene = small_scene();
  KnownPositions known = boxes(scene, 1e-4);
  known.fixed_cameras = {0, 3};
  for (const Algorithm algorithm : all_algorithms()) {
    SCOPED_TRACE(to_string(algorithm));
    solve_constrained(scene, known, {.algorithm = algorithm});
  }
  scene.observations[40].pixel.y() += 90;
  EXPECT_THAT(solve_constrained(scene, known, {.outliers = 3.0}).removed, testing::ElementsAre(40));
}

TEST(KnownPositions, NoCertificateProvesMoreThanTheOptimum) {
  const Scene scene = small_scene();
  const KnownRotationsResult result = solve_constrained(scene, boxes(scene, 1e-5));
  ASSERT_FALSE(result.certificate.multipliers.empty());
  std::mt19937 random(1);
  for (int trial = 0; trial < 60; ++trial) {
    std::normal_distribution<double> factor(1, std::pow(10, -(trial % 15)));
    Certificate altered = result.certificate;
    for (Force& force : altered.forces) force.q *= factor(random);
    for (Multiplier& multiplier : altered.multipliers) multiplier.value *= factor(random);
    EXPECT_LE(scene_bound(scene, altered), result.max_error);
  }
  Certificate widened = result.certificate;
  widened.known = boxes(scene, 0.1);
  EXPECT_LE(scene_bound(scene, widened), solve_known_rotations(scene).max_error);
}

TEST(KnownPositions, ContradictionsAreNamed) {
  Scene scene = small_scene();
  const auto expect_infeasible = [&](const KnownPositions& known, const char* text) {
    const KnownRotationsResult result = solve_known_rotations(scene, {}, known);
    EXPECT_EQ(result.status, Status::infeasible);
    EXPECT_THAT(result.message, HasSubstr(text));
  };
  const CentreBox far{2, {100, 100, 100}, {101, 101, 101}};
  const CentreBox near{1, {0, 0, 0}, {1, 1, 1}};
  const RigLink link{2, 1, {1, 0, 0}};
  expect_infeasible({{2}, {}, {far}}, "camera 2 contradicts fixed camera 2");
  expect_infeasible({.centre_boxes = {{2, far.max, far.min}}}, "camera 2 is empty");
  expect_infeasible({{}, {}, {near, far}, {link}}, "a box around camera 1 and the rig");
  expect_infeasible({{1, 2}, {}, {}, {link}}, "fixed centres of camera 1 and camera 2");
  expect_infeasible({.rig_links = {link, {1, 2, {1, 0, 0}}}}, "the other rig links");
  const auto [camera, point, pixel, keypoint] = scene.observations[0];
  scene.points[point] = 2 * scene.cameras[camera].centre() - scene.points[point];
  expect_infeasible({{camera}, {point}}, "not in front of fixed camera");

  // Two cameras back to back cannot see one point.
  scene = {{Camera(), Camera()}, {{0, 0, 1}}, {{0, 0, {0, 0}}, {1, 0, {0, 0}}}};
  scene.cameras[1].image_from_world.diagonal() << -1, 1, -1;
  scene.cameras[1].set_centre({0, 0, -1});
  expect_infeasible({{0, 1}}, "in front of its cameras");
  EXPECT_THAT(
      [&] {
        (void)solve_known_rotations(scene, {}, {{0, 2}});
      },
      testing::ThrowsMessage<Error>(HasSubstr("fixed_cameras[1]")));
}

TEST(KnownPositions, ReachTheOptimumOnRealScenes) {
  LINF_REQUIRE_DATA();
  for (const char* name : {"corridor.pmat", "dinosaur-319.pmat", "drone"}) {
    SCOPED_TRACE(name);
    const Scene scene = read_model(test::data_dir() / name).scene;
    for (const KnownPositions& known :
         {KnownPositions{{0, 5}}, boxes(scene, 1e-3), {first_indices(scene.cameras.size())}}) {
      EXPECT_GE(solve_constrained(scene, known).max_error,
                test::reference_optimum(name, Norm::l2).lower);
    }
  }
}

}  // namespace
}  // namespace linf
