#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <Eigen/Geometry>
#include <random>
#include <set>

#include "base/indices.h"
#include "linf/linf.h"
#include "problems/known_rotations/small_conflict.h"
#include "proof/conflict_bound.h"
#include "proof/position_bound.h"
#include "scene/calibration.h"
#include "support/brackets.h"
#include "support/data.h"
#include "support/dirty_scenes.h"

namespace linf::test {
namespace {

using testing::HasSubstr;

Options with_conflicts(double threshold, Norm norm = Norm::l2) {
  return {.norm = norm, .outliers = threshold, .conflicts = true};
}

GeneratedScene planted_scene(Layout layout = Layout::ring) {
  return generate_scene({.layout = layout,
                         .cameras = 12,
                         .points = 300,
                         .min_track_length = 4,
                         .outlier_fraction = 0.01});
}

/// The conflicts are disjoint, each holds a planted error, and the certificate has the same sets.
template <typename Result>
void expect_planted_conflicts(const Result& result, const std::vector<int>& planted,
                              const Verification& verification) {
  expect_closed(result);
  EXPECT_GE(100 * result.conflicts.size(), 95 * planted.size());
  ASSERT_EQ(result.certificate.conflicts.size(), result.conflicts.size());
  std::set<int> used;
  for (std::size_t i = 0; const std::vector<int>& conflict : result.conflicts) {
    EXPECT_EQ(observations_of(result.certificate.conflicts[i++]), conflict);
    EXPECT_NE(std::ranges::find_first_of(conflict, planted), conflict.end());
    EXPECT_LE(conflict.size(), 12U);
    for (const int k : conflict) EXPECT_TRUE(used.insert(k).second);
  }
  EXPECT_TRUE(verification.valid) << verification.message;
  EXPECT_EQ(verification.least_outliers, result.least_outliers());
  EXPECT_FALSE(warns_of(result, "verifier"));
}

/// Each observation is where the stored scene puts it.
Scene without_errors(const Scene& scene) {
  Scene exact{scene.cameras, scene.points};
  for (const Observation& seen : scene.observations) observe(exact, seen.camera, seen.point);
  return exact;
}

/// It claims the conflicts and no bound.
Certificate conflicts_alone(Certificate certificate) {
  certificate.lower_bound = 0;
  return certificate;
}

void expect_rejected(const Verification& verification, const std::string& words) {
  EXPECT_FALSE(verification.valid);
  EXPECT_EQ(verification.least_outliers, 0);
  EXPECT_THAT(verification.message, HasSubstr(words));
}

TEST(Conflicts, ProveThePlantedOutliersInEveryLayoutAndNorm) {
  for (const auto& [layout, norm] : {std::pair(Layout::ring, Norm::l2),
                                     {Layout::sequence, Norm::l1},
                                     {Layout::forward, Norm::l2},
                                     {Layout::collection, Norm::box}}) {
    SCOPED_TRACE(to_string(layout));
    const auto [scene, planted] = planted_scene(layout);
    const auto result = solve_known_rotations(without_positions(scene), with_conflicts(3, norm));
    const Verification verification = verify(scene, result.certificate);
    expect_planted_conflicts(result, planted, verification);
    EXPECT_EQ(result.removed, planted);
    EXPECT_THAT(verification.message, HasSubstr("no smaller removal exists"));
    expect_rejected(verify(without_errors(scene), conflicts_alone(result.certificate)),
                    "Conflict 0 does not follow");
  }
}

TEST(Conflicts, StateTheKnownPositionsThatTheyNeed) {
  const auto [scene, planted] = planted_scene();
  const auto centre = [&scene = scene](int i) { return scene.cameras[i].centre(); };
  const double reach = (centre(1) - centre(0)).norm() / 1000;
  std::array<KnownPositions, 4> kinds{{{first_indices(12)}, {}, {}, {{}, {0, 50, 100, 150}}}};
  for (int i = 0; i < 12; ++i) {
    kinds[1].centre_boxes.push_back({i, centre(i).array() - reach, centre(i).array() + reach});
    if (i % 2 == 1) kinds[2].rig_links.push_back({i, i - 1, centre(i) - centre(i - 1)});
  }
  for (const KnownPositions& known : kinds) {
    SCOPED_TRACE(to_string(known));
    const auto result = solve_known_rotations(scene, with_conflicts(3), known);
    expect_planted_conflicts(result, planted, verify(scene, result.certificate));
    if (known.fixed_cameras.empty() && known.centre_boxes.empty()) continue;
    const Certificate conflicts = conflicts_alone(result.certificate);
    expect_rejected(verify(scene, conflicts, {.known = KnownPositions()}), "does not follow");
    // The multipliers follow their boxes to other places in the list.
    KnownPositions reversed = known;
    std::ranges::reverse(reversed.centre_boxes);
    EXPECT_EQ(verify(scene, conflicts, {.known = reversed}).least_outliers,
              result.least_outliers());
  }
}

TEST(Conflicts, AreFoundInTriangulationAndResection) {
  const auto [scene, planted] = planted_scene();
  const auto check = [&scene = scene, &planted = planted](const auto& result, const Scene& input) {
    expect_planted_conflicts(result, planted, verify(input, result.certificate));
    expect_rejected(verify(without_errors(scene), conflicts_alone(result.certificate)),
                    "does not follow");
  };
  check(triangulate(scene, with_conflicts(3)), scene);
  for (const auto mode : {ResectionMode::matrix, ResectionMode::position, ResectionMode::pose}) {
    SCOPED_TRACE(to_string(mode));
    const auto result = resect(scene, mode, with_conflicts(3));
    check(result, result.scene);
    std::set<std::vector<int>> by_camera;
    for (const Summary& camera : result.cameras) {
      by_camera.insert(camera.conflicts.begin(), camera.conflicts.end());
    }
    EXPECT_EQ(std::vector(by_camera.begin(), by_camera.end()), result.conflicts);
  }
}

TEST(Conflicts, OfWideLensesAndOfMatricesShareOneCertificate) {
  auto [scene, planted] = planted_scene();
  const Scene pinhole = scene;
  const auto calibration = [&](int camera) { return calibration_of(pinhole.cameras[camera]); };
  for (int i = 0; i < 12; i += 2) {
    scene.cameras[i] = {calibration(i).inverse() * pinhole.cameras[i].image_from_world,
                        calibration(i)(0, 0) / calibration(i)(2, 2)};
  }
  for (const auto& [camera, point, pixel, keypoint] : scene.observations) {
    scene.rays.emplace_back(calibration(camera).inverse() *
                            Eigen::Vector3d(pixel.x(), pixel.y(), 1));
  }
  const auto result = resect(scene, ResectionMode::matrix, with_conflicts(3));
  const Verification verification = verify(scene, result.certificate);
  expect_planted_conflicts(result, planted, verification);
  EXPECT_THAT(verification.message, HasSubstr("rotations of wide lenses"));
}

TEST(Conflicts, AreFoundInAHomographyAndInMotion) {
  std::mt19937 random(1);
  const auto uniform = [&](double size) {
    return std::uniform_real_distribution<double>(-size, size)(random);
  };
  const std::vector<int> planted{3, 17, 40, 41};
  const Eigen::MatrixX2d first = Eigen::MatrixX2d::NullaryExpr(66, 2, [&] { return uniform(500); });
  Eigen::MatrixX2d second =
      1.5 * first + Eigen::MatrixX2d::NullaryExpr(66, 2, [&] { return uniform(0.5); });
  for (const int k : planted) second(k, k % 2) += 30 + k;
  const auto plane = fit_homography(first, second, with_conflicts(2));
  expect_planted_conflicts(plane, planted, verify_homography(first, second, plane.certificate));
  expect_rejected(verify_homography(first, 1.5 * first, conflicts_alone(plane.certificate)),
                  "does not follow");

  const Eigen::Matrix3Xd centres = Eigen::Matrix3Xd::NullaryExpr(3, 12, [&] { return uniform(1); });
  Directions exact{12};
  for (int to = 0; to < 12; ++to) {
    for (int from = 0; from < to; ++from) {
      exact.directions.push_back({from, to, centres.col(to) - centres.col(from)});
    }
  }
  Directions measured = exact;
  for (const int k : planted) {
    Eigen::Vector3d& direction = measured.directions[k].direction;
    direction += 0.5 * direction.norm() * direction.unitOrthogonal();
  }
  const auto motion = solve_motion(measured, with_conflicts(0.5));
  expect_planted_conflicts(motion, planted, verify_motion(measured, motion.certificate));
  expect_rejected(verify_motion(exact, conflicts_alone(motion.certificate)), "does not follow");
}

TEST(Conflicts, OneFalseConflictSpoilsACertificate) {
  const Scene scene = planted_scene().scene;
  const Certificate sound = solve_known_rotations(scene, with_conflicts(3)).certificate;
  const auto after = [&](const auto& change) {
    Certificate changed = sound;
    change(changed);
    return verify(scene, changed);
  };
  expect_rejected(after([](Certificate& c) { c.conflicts.push_back(c.conflicts[2]); }),
                  "share observation");
  expect_rejected(
      after([](Certificate& c) { c.conflicts[1].forces.push_back(c.conflicts[0].forces[0]); }),
      "share observation");
  for (const int index : {-1, static_cast<int>(scene.observations.size())}) {
    expect_rejected(after([&](Certificate& c) { c.conflicts[3].forces[0].observation = index; }),
                    "but the input has only");
  }
  expect_rejected(after([](Certificate& c) { c.conflicts[3].forces.pop_back(); }), "Conflict 3");
  const auto turn_round = [](Certificate& c) {
    for (Force& force : c.conflicts[4].forces) force = {force.observation, -force.p, -force.q};
  };
  expect_rejected(after(turn_round), "Conflict 4");
  expect_rejected(after([](Certificate& c) { c.conflicts[5].forces[0].q = std::nan(""); }),
                  "Conflict 5");
  expect_rejected(after([](Certificate& c) { c.conflicts.emplace_back(); }), "does not follow");
  expect_rejected(after([](Certificate& c) { c.outliers = 500; }), "not above 500");
  for (const std::optional<double> none : {std::optional<double>(), {-1}, {std::nan("")}}) {
    expect_rejected(after([&](Certificate& c) { c.outliers = none; }), "no positive threshold");
  }
  const double weakest = std::ranges::min(conflict_bounds(scene, sound));
  expect_rejected(after([&](Certificate& c) { c.outliers = weakest; }), "does not follow");
  EXPECT_TRUE(after([](Certificate& c) { c.noise = std::exchange(c.outliers, {}); }).valid);
}

// A near point and a far one break the depth ratio together, but only while a third joins them.
TEST(Conflicts, MayNotTieDepthsThatARemovalWouldPart) {
  Scene scene{{}, {{0.5, 0, 2}, {100, 0, 2000}, {25, 0, 60}}};
  for (const double x : {0, 1, 50, 150}) {
    Camera& camera = scene.cameras.emplace_back();
    camera.image_from_world.topLeftCorner<2, 2>() *= 1000;
    camera.set_centre({x, 0, 0});
  }
  for (const auto& [camera, point] : {std::pair(0, 0), {1, 0}, {2, 1}, {3, 1}, {0, 2}, {2, 2}}) {
    observe(scene, camera, point);
  }
  const KnownPositions known{.fixed_cameras = first_indices(4)};
  std::vector<Force> forces =
      solve_known_rotations(scene, {.max_depth_ratio = 100}, known).certificate.forces;
  std::erase_if(forces, [](const Force& force) { return force.observation >= 4; });
  const Constraints constraints(scene, known);
  ASSERT_GT(part_bound(scene, &constraints, {0, forces}, Norm::l2, 100), 10);
  expect_rejected(
      verify(scene,
             {.max_depth_ratio = 100, .known = known, .outliers = 2, .conflicts = {{forces}}}),
      "does not follow");

  scene.observations.resize(4);
  expect_optimum(solve_known_rotations(scene, {.max_depth_ratio = 100}, known), 0);
}

TEST(Conflicts, PutBackWhatNeedNotHaveGone) {
  const Scene scene = planted_scene().scene;
  const auto plain = solve_known_rotations(scene, {.outliers = 1.2});
  const auto result = solve_known_rotations(scene, with_conflicts(1.2));
  expect_closed(result);
  expect_truthful(scene, result);
  EXPECT_LE(result.max_error, 1.2);
  EXPECT_LT(result.removed.size(), plain.removed.size());
  EXPECT_TRUE(std::ranges::includes(plain.removed, result.removed));
  EXPECT_LE(result.conflicts.size(), result.removed.size());
}

TEST(Conflicts, TheLastViewOfATrackIsCounted) {
  Scene scene = generate_scene({.cameras = 8, .points = 120, .min_track_length = 4}).scene;
  for (const int camera : {0, 2, 4}) {
    scene.points.push_back(scene.points[camera]);
    const int point = static_cast<int>(scene.points.size()) - 1;
    observe(scene, camera, point);
    observe(scene, camera + 1, point, {0, 70});
  }
  const auto check = [](const Summary& result) {
    EXPECT_EQ(result.least_outliers(), 3);
    EXPECT_TRUE(warns_of(result, "3 of the 6 removed observations went only because"));
    EXPECT_TRUE(warns_of(result, "That leaves 3, which is proved to be the fewest"));
  };
  check(solve_known_rotations(scene, with_conflicts(3)));
  check(triangulate(scene, with_conflicts(3)));
}

TEST(Conflicts, DoNotDependOnTheNumberOfThreads) {
  const Scene scene = generate_scene({.points = 500, .outlier_fraction = 0.05}).scene;
  Options options = with_conflicts(3);
  options.threads = 1;
  const auto alone = solve_known_rotations(scene, options);
  options.threads = 4;
  const auto shared = solve_known_rotations(scene, options);
  EXPECT_GT(alone.least_outliers(), 100);
  EXPECT_EQ(alone.conflicts, shared.conflicts);
  EXPECT_EQ(alone.removed, shared.removed);
  EXPECT_EQ(alone.newton_steps, shared.newton_steps);
  EXPECT_EQ(conflict_bounds(scene, alone.certificate), conflict_bounds(scene, shared.certificate));
}

TEST(Conflicts, AStoppedRunHasThoseFoundSoFar) {
  const Scene scene = planted_scene().scene;
  const auto whole = solve_known_rotations(scene, with_conflicts(3));
  Options options = with_conflicts(3);
  options.progress = [&](const Progress& now) { return now.newton_steps < whole.newton_steps / 2; };
  const auto result = solve_known_rotations(scene, options);
  EXPECT_EQ(to_string(result.status), "cancelled");
  EXPECT_GT(result.least_outliers(), 0);
  EXPECT_LT(result.least_outliers(), whole.least_outliers());
  expect_truthful(scene, result);
  EXPECT_EQ(verify(scene, result.certificate).least_outliers, result.least_outliers());

  options = with_conflicts(3);
  options.time_limit = 0;
  const auto late = solve_known_rotations(scene, options);
  EXPECT_EQ(to_string(late.status), "time_limit");
  EXPECT_TRUE(verify(scene, late.certificate).valid);
}

TEST(Conflicts, NeedAThreshold) {
  EXPECT_THAT([] { std::ignore = solve_known_rotations(small_ring(0.5), {.conflicts = true}); },
              testing::ThrowsMessage<Error>(HasSubstr("outliers")));
}

TEST(Conflicts, OneSmallConflictShowsThatASceneCannotFit) {
  const auto [scene, planted] = planted_scene();
  for (const KnownPositions& known : {KnownPositions(), {.fixed_cameras = first_indices(12)}}) {
    const DualSolution found =
        small_conflict(scene, known, {}, 3, Deadline::never()).value_or(DualSolution());
    EXPECT_LE(found.forces.size(), 12U);
    EXPECT_TRUE(verify(scene, {.known = known, .conflicts = {found}, .noise = 3}).valid);
    EXPECT_FALSE(small_conflict(without_errors(scene), known, {}, 3, Deadline::never()));
  }
}

TEST(Conflicts, OnTheDinosaur) {
  LINF_REQUIRE_DATA();
  const Scene scene = read_model(data_dir() / "dinosaur.pmat").scene;
  const auto result = solve_known_rotations(scene, with_conflicts(4));
  expect_closed(result);
  EXPECT_GE(verify(scene, result.certificate).least_outliers, 45);
  const auto is_small = [](const std::vector<int>& conflict) { return conflict.size() <= 12; };
  EXPECT_GT(2 * std::ranges::count_if(result.conflicts, is_small), result.least_outliers());
}

}  // namespace
}  // namespace linf::test
