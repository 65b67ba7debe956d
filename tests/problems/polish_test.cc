#include <gtest/gtest.h>

#include "linf/model.h"
#include "support/brackets.h"
#include "support/data.h"
#include "support/dirty_scenes.h"

namespace linf::test {
namespace {

TEST(Polish, LowersTheSquaredErrorAndKeepsTheProof) {
  const Scene scene = small_ring(1);
  for (const Norm norm : {Norm::l2, Norm::l1, Norm::box}) {
    const auto raw = solve_known_rotations(scene, {.norm = norm, .polish = false});
    const auto polished = solve_known_rotations(scene, {.norm = norm});
    expect_closed(polished);
    expect_truthful(scene, polished);
    EXPECT_EQ(polished.lower_bound, raw.lower_bound);
    EXPECT_LT(rms_error(polished.scene), rms_error(raw.scene));
    EXPECT_EQ(raw.polish_seconds, 0);
    EXPECT_GT(polished.polish_seconds, 0);
  }
}

TEST(Polish, FindsTheKnownLeastSquaresModel) {
  // The two split observations must be off by sqrt(2), and the truth fits all the others exactly.
  const Scene scene = with_split_observation();
  for (const Norm norm : {Norm::l2, Norm::l1, Norm::box}) {
    const auto result = solve_known_rotations(without_positions(scene), {.norm = norm});
    expect_closed(result);
    EXPECT_NEAR(rms_error(result.scene), rms_error(scene), 1e-6);
  }
}

TEST(Polish, ReachesTheNoiseLevelGivenRoom) {
  const Scene scene = generate_scene({.cameras = 10, .points = 2000, .noise = 1}).scene;
  const auto result = solve_known_rotations(scene, {.tolerance = 5});
  const auto unknowns = static_cast<double>(3 * (scene.cameras.size() + scene.points.size()) - 4);
  const double expected = std::sqrt(2 - unknowns / static_cast<double>(scene.observations.size()));
  EXPECT_NEAR(rms_error(result.scene), expected, 0.02 * expected);
}

TEST(Polish, StaysInANarrowDepthRange) {
  const Scene scene = small_ring(0.5);
  const auto result = solve_known_rotations(scene, {.max_depth_ratio = 1.2});
  expect_closed(result);
  std::vector<double> depths;
  for (const auto& [camera, point, pixel, keypoint] : scene.observations) {
    const Matrix34d& matrix = result.scene.cameras[camera].image_from_world;
    depths.push_back(matrix.row(2).head<3>().dot(result.scene.points[point]) + matrix(2, 3));
  }
  EXPECT_LE(std::ranges::max(depths) / std::ranges::min(depths), 1.2 + 1e-9);
  EXPECT_TRUE(warns_of(result, "--max-depth-ratio"));
}

TEST(Polish, CancellingItLeavesAnOptimum) {
  const Scene scene = small_ring(1);
  int calls_once_closed = 0;
  const auto result = solve_known_rotations(scene, {.progress = [&](const Progress& now) {
                                              const bool open =
                                                  now.max_error - now.lower_bound > 1e-3;
                                              return open || ++calls_once_closed < 3;
                                            }});
  EXPECT_EQ(calls_once_closed, 3);
  expect_closed(result);
  expect_truthful(scene, result);
}

TEST(Polish, GivesTheSameModelOnAnyNumberOfThreads) {
  const Scene scene = generate_scene({.cameras = 12, .points = 2500}).scene;
  EXPECT_EQ(solve_known_rotations(scene, {.threads = 1}).scene.points,
            solve_known_rotations(scene, {.threads = 0}).scene.points);
}

TEST(Polish, ReachesTheExpectedErrorOnRealScenes) {
  LINF_REQUIRE_DATA();
  for (const auto& [name, rms] :
       {std::pair("corridor.pmat", 0.73), {"sceaux", 1.03}, {"visualsfm-28.nvm", 0.96}}) {
    const auto result = solve_known_rotations(read_model(data_dir() / name).scene);
    expect_closed(result);
    EXPECT_LE(rms_error(result.scene), 1.05 * rms) << name;
  }
}

}  // namespace
}  // namespace linf::test
