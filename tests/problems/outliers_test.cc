#include <gtest/gtest.h>

#include <random>
#include <set>

#include "base/indices.h"
#include "linf/homography.h"
#include "linf/model.h"
#include "problems/known_rotations/scene_network.h"
#include "problems/network/network_inliers.h"
#include "support/brackets.h"
#include "support/data.h"
#include "support/dirty_scenes.h"

namespace linf::test {
namespace {

constexpr std::array kMethods{OutlierMethod::slack, OutlierMethod::support};

double share_removed(const std::vector<int>& observations, const Summary& summary) {
  const auto count = std::ranges::count_if(
      observations, [&](int k) { return std::ranges::binary_search(summary.removed, k); });
  return static_cast<double>(count) / static_cast<double>(observations.size());
}

/// RMS distance between the centres, over the spread of the true ones.
double centre_error(const Scene& truth, const Scene& found) {
  Eigen::Matrix3Xd expected(3, truth.cameras.size());
  Eigen::Matrix3Xd actual(3, truth.cameras.size());
  for (int i = 0; i < expected.cols(); ++i) {
    expected.col(i) = truth.cameras[i].centre();
    actual.col(i) = found.cameras[i].centre();
  }
  return (actual - expected).norm() / (expected.colwise() - expected.rowwise().mean()).norm();
}

void expect_clean_optimum(const Scene& input, const KnownRotationsResult& result,
                          double threshold) {
  expect_closed(result);
  expect_truthful(input, result);
  EXPECT_LE(result.max_error, threshold);
  for (const Force& force : result.certificate.forces) {
    EXPECT_FALSE(std::ranges::binary_search(result.removed, force.observation));
  }
  std::vector<std::set<int>> views(input.points.size());
  for (int k = 0; k < std::ssize(input.observations); ++k) {
    if (std::ranges::binary_search(result.removed, k)) continue;
    views[input.observations[k].point].insert(input.observations[k].camera);
  }
  EXPECT_EQ(std::ranges::count(views, 1U, &std::set<int>::size), 0);
}

GeneratedScene dirty_scene(Layout layout) {
  return generate_scene({.layout = layout, .min_track_length = 4, .outlier_fraction = 0.1});
}

TEST(Outliers, TenPercentAreFoundInEveryLayout) {
  for (const Layout layout :
       {Layout::ring, Layout::sequence, Layout::forward, Layout::collection}) {
    SCOPED_TRACE(to_string(layout));
    const auto [scene, outliers] = dirty_scene(layout);
    const auto result = solve_known_rotations(scene, {.outliers = 2});
    expect_clean_optimum(scene, result, 2);
    const double caught = share_removed(outliers, result);
    EXPECT_GE(caught, 0.99);
    const double lost =
        static_cast<double>(result.removed.size()) - caught * static_cast<double>(outliers.size());
    EXPECT_LE(lost, 0.01 * static_cast<double>(scene.observations.size() - outliers.size()));
    EXPECT_LE(centre_error(scene, result.scene), 0.01);
  }
}

TEST(Outliers, BothMethodsWorkInEveryNorm) {
  const auto [scene, outliers] = generate_scene(
      {.cameras = 8, .points = 100, .min_track_length = 5, .outlier_fraction = 0.01});
  for (const OutlierMethod method : kMethods) {
    for (const Norm norm : {Norm::l2, Norm::l1, Norm::box}) {
      const auto result = solve_known_rotations(
          without_positions(scene), {.norm = norm, .outliers = 4, .outlier_method = method});
      expect_clean_optimum(scene, result, 4);
      EXPECT_EQ(result.removed, outliers) << to_string(method) << " " << to_string(norm);
    }
  }
}

TEST(Outliers, NothingIsRemovedIfEverythingCanFit) {
  const Scene scene = small_ring(1);
  const auto plain = solve_known_rotations(scene);
  for (const OutlierMethod method : kMethods) {
    const auto result = solve_known_rotations(
        scene, {.outliers = plain.max_error + 0.01, .outlier_method = method});
    EXPECT_TRUE(result.removed.empty());
    EXPECT_NEAR(result.max_error, plain.max_error, 1e-3);
  }
}

TEST(Outliers, AreOnlySuggestedWithoutTheOption) {
  Scene scene = small_ring(0.3);
  EXPECT_TRUE(solve_known_rotations(scene).warnings.empty());
  scene.observations[5].pixel.y() += 60;
  const auto result = solve_known_rotations(scene);
  EXPECT_TRUE(result.removed.empty());
  EXPECT_TRUE(warns_of(result, "--outliers"));
}

TEST(Outliers, RemovalMaySplitAPart) {
  Scene scene = small_ring(0.2);
  append(scene, small_ring(0.4, 1));
  // The only link is a camera with one view of each part. Each view is given twice, far apart, so
  // each method must break at least one pair.
  const auto link = static_cast<int>(scene.observations.size());
  scene.cameras.push_back(scene.cameras.front());
  for (const int point : {0, 120}) {
    observe(scene, 16, point, {40, 0});
    observe(scene, 16, point, {-40, 0});
  }
  for (const OutlierMethod method : kMethods) {
    const auto result = solve_known_rotations(scene, {.outliers = 3, .outlier_method = method});
    expect_clean_optimum(scene, result, 3);
    ASSERT_GE(result.removed.size(), 2U);
    EXPECT_GE(result.removed.front(), link);
    // Either the camera goes and the parts separate, or it stays as a hinge between them.
    EXPECT_TRUE(warns_of(result, result.parts.size() == 2 ? "unconnected" : "two sides"));
  }

  // Between fixed cameras, a wrong track of two views cannot stay as a hinge.
  scene.observations.resize(link);
  scene.points.push_back(scene.points.front());
  observe(scene, 0, 240);
  observe(scene, 9, 240, {0, 80});
  for (const OutlierMethod method : kMethods) {
    const auto result = solve_known_rotations(scene, {.outliers = 3, .outlier_method = method},
                                              {.fixed_cameras = first_indices(16)});
    expect_clean_optimum(scene, result, 3);
    EXPECT_EQ(result.parts.size(), 2U);
  }
}

TEST(Outliers, AnInterruptedRunIsTruthful) {
  const Scene scene = generate_scene({.cameras = 8, .points = 100, .outlier_fraction = 0.05}).scene;
  for (const OutlierMethod method : kMethods) {
    for (const int patience : {0, 10, 45}) {
      int calls = 0;
      const auto result = solve_known_rotations(
          scene, {.outliers = 2, .outlier_method = method, .progress = [&](const Progress&) {
                    return calls++ < patience;
                  }});
      EXPECT_EQ(calls, patience + 1);
      EXPECT_EQ(to_string(result.status), "cancelled");
      expect_truthful(scene, result);
    }
  }
}

TEST(Outliers, AnInterruptedRunReturnsTheEstimateSoFar) {
  const Scene scene = dirty_scene(Layout::ring).scene;
  const auto stopped_after = [&](int steps) {
    return solve_known_rotations(without_positions(scene),
                                 {.outliers = 3, .progress = [&](const Progress& progress) {
                                    return progress.newton_steps < steps;
                                  }});
  };
  int first_steps = 0;  // Those of the first convex program, before which there is no estimate.
  const auto note_steps = [&](const Progress& progress) {
    first_steps = progress.newton_steps;
    return progress.subproblems == 0;
  };
  std::ignore = solve_known_rotations(scene, {.outliers = 3, .progress = note_steps});
  for (const int more : {1, 4, 10}) {
    const auto result = stopped_after(first_steps + more);
    EXPECT_EQ(to_string(result.status), "cancelled");
    expect_truthful(scene, result);
    EXPECT_LE(result.max_error, 3);
    EXPECT_LE(result.removed.size(), scene.observations.size() / 5) << more;
  }
}

TEST(Outliers, AnEstimateNeedsOneConvexProgram) {
  const auto [scene, outliers] = dirty_scene(Layout::collection);
  const Options options{.outliers = 3};
  SceneNetwork part(scene, first_indices(scene.observations.size()), options);
  Search search(part.program(), options, Deadline::never());
  const Inliers found = graduated_fit(part.program(), search);
  EXPECT_EQ(search.subproblems(), 1);
  const Evaluation at = part.program().evaluate(found.x);
  for (const int k : found.kept) EXPECT_LE(at.errors[k], 8 * 0.6);  // Eight median errors.
  EXPECT_GE(100 * found.kept.size(), 99 * (scene.observations.size() - outliers.size()));
}

TEST(Outliers, CostLittleMoreUnderBoxesAndRigs) {
  for (const Layout layout : {Layout::ring, Layout::sequence}) {
    const auto [scene, outliers] = dirty_scene(layout);
    const auto centre = [&scene = scene](int i) { return scene.cameras[i].centre(); };
    const double spacing = (centre(1) - centre(0)).norm();
    std::array<KnownPositions, 3> kinds;
    for (int i = 0; i < std::ssize(scene.cameras); ++i) {
      const Eigen::Array3d middle = centre(i);
      kinds[0].centre_boxes.push_back({i, middle - spacing, middle + spacing});
      kinds[1].centre_boxes.push_back({i, middle - spacing / 1000, middle + spacing / 1000});
      if (i % 2 == 1) kinds[2].rig_links.push_back({i, i - 1, centre(i) - centre(i - 1)});
    }
    const auto free = solve_known_rotations(scene, {.outliers = 3});
    for (const KnownPositions& known : kinds) {
      const auto result = solve_known_rotations(scene, {.outliers = 3}, known);
      expect_clean_optimum(scene, result, 3);
      EXPECT_GE(share_removed(outliers, result), 0.99);
      EXPECT_LE(result.removed.size(), free.removed.size() + scene.observations.size() / 200);
      EXPECT_LE(result.newton_steps, 3 * free.newton_steps);
    }
  }
}

TEST(Outliers, AWrongControlPointGoes) {
  for (const std::vector<int>& fixed_cameras : {std::vector<int>{}, first_indices(8)}) {
    Scene scene = small_ring(0.3);
    const auto [camera, point, pixel, keypoint] = scene.observations.back();
    scene.points[point] = 3 * scene.cameras[camera].centre();
    for (const OutlierMethod method : kMethods) {
      const auto result = solve_known_rotations(
          scene, {.outliers = 3, .outlier_method = method},
          {.fixed_cameras = fixed_cameras, .fixed_points = {0, 1, 2, 3, point}});
      expect_closed(result);
      EXPECT_FALSE(result.removed.empty());
      for (const int k : result.removed) EXPECT_EQ(scene.observations[k].point, point);
    }
  }
}

// A Newton step is linear in the matches, so the whole fit is if their number does not grow.
TEST(Outliers, MoreMatchesTakeAHomographyNoMoreSteps) {
  const auto steps_for = [](int matches) {
    std::mt19937 random(1);
    const auto scatter = [&](int rows, double size) -> Eigen::MatrixX2d {
      std::uniform_real_distribution<double> uniform(-size, size);
      return Eigen::MatrixX2d::NullaryExpr(rows, 2, [&] { return uniform(random); });
    };
    const Eigen::MatrixX2d first = scatter(matches, 500);
    Eigen::MatrixX2d second = 1.5 * first + scatter(matches, 1);
    second.topRows(matches / 2) = scatter(matches / 2, 500);
    const auto result = fit_homography(first, second, {.outliers = 2});
    expect_closed(result);
    EXPECT_NEAR(static_cast<double>(result.removed.size()), 0.5 * matches, 0.001 * matches);
    return result.newton_steps;
  };
  EXPECT_LE(steps_for(16000), 2 * steps_for(500));
}

TEST(Outliers, AreRemovedFromAHomography) {
  Eigen::MatrixX2d first(60, 2);
  for (int k = 0; k < 60; ++k) first.row(k) << k * 37 % 101 * 5, k * 53 % 89 * 5;
  Eigen::MatrixX2d second = 1.5 * first;
  for (int k = 0; k < 60; ++k) second(k, k % 2) += 0.3 * std::sin(k);
  const std::vector<int> outliers{3, 17, 40};
  for (const int k : outliers) second(k, 0) += 30 + k;
  for (const OutlierMethod method : kMethods) {
    const auto result = fit_homography(first, second, {.outliers = 2, .outlier_method = method});
    expect_closed(result);
    EXPECT_EQ(result.removed, outliers) << to_string(method);
    EXPECT_LE(result.max_error, 0.301);
  }
}

TEST(Outliers, KeepAsMuchAsTheStoredModelFits) {
  LINF_REQUIRE_DATA();
  for (const char* name : {"dinosaur-319.pmat", "house", "kermit.out", "film-333.pmat.gz"}) {
    const Scene scene = read_model(data_dir() / name).scene;
    const std::vector<double> stored = reprojection_errors(scene);
    for (const double threshold : {2, 4}) {
      const auto result = solve_known_rotations(without_positions(scene), {.outliers = threshold});
      expect_clean_optimum(scene, result, threshold);
      const auto fitting = std::ranges::count_if(stored, [&](double e) { return e <= threshold; });
      EXPECT_GE(100 * (std::ssize(stored) - std::ssize(result.removed)), 99 * fitting) << name;
    }
  }
}

}  // namespace
}  // namespace linf::test
