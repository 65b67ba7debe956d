// Homography, resection, camera motion and the reference plane, on data whose truth is known.
#include <gmock/gmock.h>

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>

#include "linf/error.h"
#include "linf/generate.h"
#include "linf/homography.h"
#include "linf/motion.h"
#include "linf/reference_plane.h"
#include "linf/resection.h"
#include "support/brackets.h"

namespace linf {
namespace {

using test::expect_closed;
using test::expect_optimum;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::ThrowsMessage;

/// Uniform in [-size, size].
Eigen::MatrixXd scatter(int rows, int columns, double size, unsigned seed = 1) {
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> uniform(-size, size);
  return Eigen::MatrixXd::NullaryExpr(rows, columns, [&] { return uniform(random); });
}

Eigen::MatrixXd project(const Eigen::MatrixXd& matrix, const Eigen::MatrixXd& points) {
  Eigen::MatrixXd pixels(points.rows(), 2);
  for (Eigen::Index k = 0; k < points.rows(); ++k) {
    const Eigen::Vector3d y =
        matrix.leftCols(points.cols()) * points.row(k).transpose() + matrix.rightCols(1);
    pixels.row(k) = y.hnormalized();
  }
  return pixels;
}

void expect_degenerate(const Summary& summary, const char* reason) {
  EXPECT_EQ(summary.status, Status::degenerate);
  EXPECT_THAT(summary.message, HasSubstr(reason));
}

Eigen::Matrix3d true_homography() {
  return Eigen::Matrix3d{{1.1, 0.2, 30}, {-0.1, 0.9, -20}, {2e-4, -1e-4, 1}};
}

Camera true_camera(const Eigen::Vector3d& centre) {
  Camera camera;
  camera.image_from_world.leftCols<3>() =
      Eigen::Matrix3d{{900, 0, 300}, {0, 950, 200}, {0, 0, 1}} *
      Eigen::AngleAxisd(0.05 * centre.x(), Eigen::Vector3d::UnitY());
  camera.set_centre(centre);
  return camera;
}

TEST(Homography, GivesBackTheTruth) {
  for (const int count : {4, 30}) {
    const Eigen::MatrixXd first = scatter(count, 2, 500);
    const auto result =
        fit_homography(first, project(true_homography(), first), {.tolerance = 1e-6});
    expect_optimum(result, 0, 1e-6);
    EXPECT_TRUE(result.second_from_first.isApprox(true_homography(), 1e-6));
    EXPECT_THAT(result.warnings, IsEmpty());
  }
}

TEST(Homography, SplitsADoubledMatchInEveryNormAndAlgorithm) {
  Eigen::MatrixXd first = scatter(12, 2, 500);
  first.row(1) = first.row(0);
  Eigen::MatrixXd second = project(true_homography(), first);
  second.row(0).array() += 1;
  second.row(1).array() -= 1;
  for (const auto& [norm, optimum] :
       {std::pair{Norm::l2, std::sqrt(2)}, {Norm::l1, 2}, {Norm::box, 1}}) {
    for (const Algorithm algorithm : all_algorithms()) {
      SCOPED_TRACE(testing::Message() << to_string(norm) << ' ' << to_string(algorithm));
      expect_optimum(fit_homography(first, second, {norm, algorithm}), optimum);
    }
  }
}

TEST(Homography, KeepsThePlaneWhenMostMatchesAreWrong) {
  const Eigen::MatrixXd first = scatter(100, 2, 500);
  Eigen::MatrixXd second = project(true_homography(), first) + scatter(100, 2, 0.5, 2);
  second.bottomRows(70) = scatter(70, 2, 500, 3);
  const HomographyResult result = fit_homography(first, second, {.outliers = 2.0});
  expect_closed(result);
  ASSERT_EQ(result.removed.size(), 70);
  EXPECT_EQ(result.removed.front(), 30);
  const Eigen::MatrixXd residuals = project(result.second_from_first, first) - second;
  EXPECT_NEAR(result.max_error, residuals.topRows(30).rowwise().norm().maxCoeff(), 1e-9);
}

TEST(Homography, NamesWhatIsWrongWithItsMatches) {
  Eigen::MatrixXd points = scatter(8, 2, 500);
  expect_degenerate(fit_homography(points.topRows(3), points.topRows(3)), "Too few");
  EXPECT_THAT([&] { (void)fit_homography(points, points.topRows(5)); },
              ThrowsMessage<Error>(HasSubstr("8 and 5 rows")));
  points.col(1) = 2 * points.col(0);
  expect_degenerate(fit_homography(points, points), "collinear");
  points(0, 1) += 200;
  EXPECT_THAT(fit_homography(points, points).warnings, Contains(HasSubstr("all but one")));
  points(6, 0) = NAN;
  EXPECT_THAT([&] { (void)fit_homography(points, points); },
              ThrowsMessage<Error>(HasSubstr("match 6")));
}

TEST(Resection, GivesBackTheTruthFarFromTheOrigin) {
  const Eigen::Vector3d site(311527, 5169820, 775);
  const Eigen::Vector3d centre(1, 2, -9);
  const Eigen::MatrixXd local = scatter(20, 3, 2);
  const Eigen::MatrixXd points = local.rowwise() + site.transpose();
  const Eigen::MatrixXd pixels = project(true_camera(centre).image_from_world, local);
  const Eigen::Matrix3d left = true_camera(centre).image_from_world.leftCols<3>();
  for (const ResectionResult& result :
       {resect(points, pixels, {.tolerance = 1e-5}),
        resect_position(left, points, pixels, {.tolerance = 1e-5})}) {
    expect_optimum(result, 0, 1e-5, 1e-6);
    EXPECT_LT((result.camera.centre() - site - centre).norm(), 1e-4);
    EXPECT_TRUE(result.camera.image_from_world.leftCols<3>().isApprox(left, 1e-4));
  }
}

TEST(Resection, NamesCoplanarAndTooFewPoints) {
  Eigen::MatrixXd points = scatter(20, 3, 2);
  points.col(2) = 0.3 * points.col(0);
  const Matrix34d matrix = true_camera({1, 2, -9}).image_from_world;
  const Eigen::MatrixXd pixels = project(matrix, points);
  expect_degenerate(resect(points, pixels), "coplanar");
  expect_degenerate(resect(points.topRows(5), pixels.topRows(5)), "Too few");
  expect_optimum(resect_position(matrix.leftCols<3>(), points, pixels), 0);
  expect_degenerate(resect_position(matrix.leftCols<3>(), points.topRows(1), pixels.topRows(1)),
                    "Too few");
}

TEST(Resection, SolvesEachCameraOfASceneAndRemovesItsOutliers) {
  Scene scene = generate_scene({.cameras = 18, .points = 120}).scene;
  scene.observations[17].pixel.x() += 80;
  scene.cameras.push_back(scene.cameras[0]);
  scene.observations.push_back({18, 0, {0, 0}});
  for (const ResectionMode mode : {ResectionMode::matrix, ResectionMode::position}) {
    const SceneResectionResult result = resect(scene, mode, {.outliers = 4.0});
    expect_closed(result);
    EXPECT_THAT(result.removed, ElementsAre(17));
    EXPECT_THAT(result.warnings, Contains(HasSubstr("camera 18, and it has not moved")));
    EXPECT_EQ(result.scene.cameras[18].image_from_world, scene.cameras[18].image_from_world);
    std::vector<double> errors = reprojection_errors(result.scene);
    errors[17] = errors.back() = 0;
    EXPECT_NEAR(result.max_error, std::ranges::max(errors), 1e-8);
  }
}

TEST(Resection, APositionSurvivesPointsBehindTheCamera) {
  const Camera truth = true_camera({0, 0, -20});
  Eigen::MatrixXd points = scatter(100, 3, 5);
  const Eigen::MatrixXd pixels = project(truth.image_from_world, points) + scatter(100, 2, 0.5, 2);
  points.topRows(30) = scatter(30, 3, 60, 3);
  const ResectionResult result =
      resect_position(truth.image_from_world.leftCols<3>(), points, pixels, {.outliers = 2.0});
  expect_closed(result);
  EXPECT_EQ(result.removed.size(), 30);
  EXPECT_LT((result.camera.centre() - truth.centre()).norm(), 0.05);
}

TEST(Resection, StopsWhenCancelled) {
  const Scene scene = generate_scene({.cameras = 40, .points = 200}).scene;
  const Options options{.progress = [](const Progress&) { return false; }};
  EXPECT_EQ(resect(scene, ResectionMode::position, options).status, Status::cancelled);
}

/// From each centre to the next few.
Directions directions_between(const Eigen::MatrixXd& centres, int neighbours, double noise = 0) {
  Directions result{static_cast<int>(centres.rows())};
  for (int from = 0; from < result.cameras; ++from) {
    for (int to = from + 1; to < std::min(result.cameras, from + 1 + neighbours); ++to) {
      const Eigen::Vector3d exact = (centres.row(to) - centres.row(from)).normalized();
      result.directions.push_back({from, to, exact + scatter(3, 1, noise, 100 * from + to)});
    }
  }
  return result;
}

TEST(Motion, GivesBackTheTruthUpToShiftAndScale) {
  const Eigen::MatrixXd truth = scatter(25, 3, 10);
  const MotionResult result = solve_motion(directions_between(truth, 5), {.tolerance = 1e-6});
  expect_optimum(result, 0, 1e-6);
  EXPECT_THAT(result.warnings, IsEmpty());
  const Eigen::MatrixXd found = Eigen::MatrixXd::Map(result.centres[0].data(), 3, 25).transpose();
  EXPECT_TRUE(
      found.normalized().isApprox((truth.rowwise() - truth.colwise().mean()).normalized(), 1e-5));
}

TEST(Motion, HalvesTheAngleBetweenTwoMeasurementsInDegrees) {
  const double angle = 70 * std::numbers::pi / 180;
  const Directions pair{2, {{0, 1, {0, 0, -2}}, {1, 0, {std::sin(angle), 0, std::cos(angle)}}}};
  for (const Algorithm algorithm : all_algorithms()) {
    expect_optimum(solve_motion(pair, {.algorithm = algorithm}), 35);
  }
}

TEST(Motion, WarnsWhenPositionsAreFree) {
  const auto loose = Contains(HasSubstr("do not fix"));
  Eigen::MatrixXd centres = scatter(8, 3, 10);
  EXPECT_THAT(solve_motion(directions_between(centres, 7, 0.002)).warnings, IsEmpty());
  EXPECT_THAT(solve_motion(directions_between(centres, 1)).warnings, loose);
  centres = Eigen::VectorXd::LinSpaced(8, 0, 7) * Eigen::RowVector3d(1, 2, 3);
  EXPECT_THAT(solve_motion(directions_between(centres, 7)).warnings, loose);
  EXPECT_THAT(solve_motion(directions_between(centres, 7, 0.002)).warnings, loose);

  const MotionResult apart = solve_motion({5, {{0, 1, {1, 0, 0}}, {2, 3, {0, 1, 0}}}});
  expect_optimum(apart, 0);
  EXPECT_THAT(apart.warnings, ElementsAre(HasSubstr("1 of the 5"), HasSubstr("2 unconnected")));
}

TEST(Motion, RemovesAReversedDirection) {
  Directions directions = directions_between(scatter(8, 3, 10), 7, 0.002);
  directions.directions[9].direction *= -1;
  const MotionResult result = solve_motion(directions, {.outliers = 1.0});
  expect_closed(result);
  EXPECT_THAT(result.removed, ElementsAre(9));
}

TEST(Motion, RemovesOneDirectionInTenThatPointsAnywhere) {
  Directions directions = directions_between(scatter(30, 3, 10), 12, 0.002);
  std::vector<int> wrong;
  for (int k = 3; k < std::ssize(directions.directions); k += 10) {
    directions.directions[k].direction = scatter(3, 1, 1, 7919 * k);
    wrong.push_back(k);
  }
  const MotionResult result = solve_motion(directions, {.outliers = 1.0});
  expect_closed(result);
  EXPECT_EQ(result.removed, wrong);
}

TEST(Motion, RefusesImpossibleAndMalformedDirections) {
  EXPECT_EQ(solve_motion({2, {{0, 1, {1, 0, 0}}, {1, 0, {1, 0, 0}}}}).status, Status::infeasible);
  expect_degenerate(solve_motion({3, {}}), "no directions");
  EXPECT_THROW((void)solve_motion({2, {{0, 2, {1, 0, 0}}}}), Error);
  EXPECT_THROW((void)solve_motion({2, {{0, 1, {0, 0, 0}}}}), Error);
}

/// Five cameras facing the wall z = 0. Points 0 to 5 are on it, and the rest before it.
struct Wall {
  explicit Wall(double last_z = -2) {
    Eigen::MatrixXd points = scatter(30, 3, 1);
    points.leftCols(2) *= 3;
    points.col(2).array() -= 2;
    points.col(2).head(6).setZero();
    points(29, 2) = last_z;
    tracks.points.resize(30, Eigen::Vector3d::Zero());
    for (int i = 0; i < 5; ++i) {
      const Matrix34d matrix =
          true_camera({i - 2.0, 1.0 * (i % 2), -10.0 + i % 3}).image_from_world;
      const Eigen::MatrixXd pixels = project(matrix, points);
      for (int j = 0; j < 30; ++j) tracks.observations.push_back({i, j, pixels.row(j)});
      homographies.emplace_back(matrix(Eigen::indexing::all, {0, 1, 3}) * (i % 2 == 0 ? 0.3 : -7));
      tracks.cameras.emplace_back();
    }
    const Eigen::Matrix3d plane_from_reference = homographies[0].inverse();
    for (Eigen::Matrix3d& homography : homographies) homography *= plane_from_reference;
  }

  Scene tracks;
  std::vector<Eigen::Matrix3d> homographies;
};

TEST(ReferencePlane, FitsExactTracksWhateverTheSigns) {
  const Wall wall;
  for (const ReferencePlaneResult& result :
       {solve_reference_plane(wall.tracks, wall.homographies),
        solve_reference_plane(wall.tracks, std::vector{0, 1, 2, 3, 4})}) {
    expect_closed(result);
    EXPECT_LT(std::ranges::max(reprojection_errors(result.scene)), 2e-3);
    EXPECT_THAT(result.points_on_plane, ElementsAre(0, 1, 2, 3, 4, 5));
    EXPECT_THAT(result.warnings, testing::Not(Contains(HasSubstr("both sides"))));
  }
}

TEST(ReferencePlane, ProvesItsOptimumOnNoisyTracks) {
  Wall wall;
  const Eigen::MatrixXd noise = scatter(150, 2, 0.5);
  for (int k = 0; k < 150; ++k) wall.tracks.observations[k].pixel += noise.row(k);
  const ReferencePlaneResult result = solve_reference_plane(wall.tracks, wall.homographies);
  expect_closed(result);
  EXPECT_LT(result.max_error, noise.rowwise().norm().maxCoeff());
  EXPECT_TRUE(verify(result.scene, result.certificate).valid);
}

TEST(ReferencePlane, SaysWhatItCannotDo) {
  const Wall wall(2);
  EXPECT_THAT(solve_reference_plane(wall.tracks, wall.homographies).warnings,
              Contains(HasSubstr("both sides")));
  expect_degenerate(solve_reference_plane(wall.tracks, std::vector{0, 1, 2}), "Too few");
  EXPECT_THROW((void)solve_reference_plane(wall.tracks, std::vector{0, 1, 2, 30}), Error);
  EXPECT_THROW((void)solve_reference_plane(wall.tracks, std::vector<Eigen::Matrix3d>()), Error);
}

}  // namespace
}  // namespace linf
