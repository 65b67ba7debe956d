#include <gtest/gtest.h>

#include <set>

#include "linf/homography.h"
#include "linf/model.h"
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

TEST(Outliers, TenPercentAreFoundInEveryLayout) {
  for (const Layout layout :
       {Layout::ring, Layout::sequence, Layout::forward, Layout::collection}) {
    SCOPED_TRACE(to_string(layout));
    const auto [scene, outliers] =
        generate_scene({.layout = layout, .min_track_length = 4, .outlier_fraction = 0.1});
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
  // each method must break at least one pair; the support method removes both halves of it.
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
    EXPECT_TRUE(method == OutlierMethod::slack || result.parts.size() == 2);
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
