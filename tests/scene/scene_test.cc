// The scene, what an observation measures, lenses and the generator.
#include "linf/scene.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "base/interval.h"
#include "linf/generate.h"
#include "proof/observation_rows.h"
#include "scene/lens.h"
#include "support/files.h"

namespace linf::test {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;

constexpr std::array kLayouts{Layout::ring, Layout::sequence, Layout::forward, Layout::collection};

// The point projects to (100, 200) and is measured 3 and 4 pixels away.
Scene one_observation() {
  Scene scene{.cameras = {Camera()}, .points = {{1, 2, 10}}, .observations = {{0, 0, {103, 196}}}};
  scene.cameras[0].image_from_world.topRows<2>() *= 1000;
  return scene;
}

Scene one_ray(const Vector3d& ray, const Vector3d& point) {
  return {.cameras = {{.wide_focal_length = 300}},
          .points = {point},
          .observations = {{0, 0}},
          .rays = {ray}};
}

TEST(Scene, ErrorsFollowTheNormAndNotTheScaleOfTheMatrix) {
  Scene scene = one_observation();
  scene.cameras[0].image_from_world *= 7;
  EXPECT_THAT(reprojection_errors(scene, Norm::l2), ElementsAre(DoubleNear(5, 1e-12)));
  EXPECT_THAT(reprojection_errors(scene, Norm::l1), ElementsAre(DoubleNear(7, 1e-12)));
  EXPECT_THAT(reprojection_errors(scene, Norm::box), ElementsAre(DoubleNear(4, 1e-12)));
}

TEST(Scene, InFrontIsDecidedByTheThirdRowEvenInAMirroredWorld) {
  Scene scene = one_observation();
  scene.cameras[0].image_from_world.col(0) *= -1;
  scene.points[0].x() *= -1;
  EXPECT_THAT(reprojection_errors(scene), ElementsAre(DoubleNear(5, 1e-12)));
  scene.points[0] *= -1;
  EXPECT_THAT(reprojection_errors(scene), ElementsAre(INFINITY));
}

TEST(Scene, MovingACameraKeepsItsLeftBlock) {
  const Camera before = generate_scene().scene.cameras[3];
  Camera camera = before;
  camera.set_centre({1, -2, 3});
  EXPECT_LT((camera.centre() - Vector3d(1, -2, 3)).norm(), 1e-12);
  EXPECT_EQ(camera.image_from_world.leftCols<3>(), before.image_from_world.leftCols<3>());
}

TEST(Scene, ValidationNamesTheFault) {
  const auto message = [](void (*spoil)(Scene&)) {
    Scene scene = one_observation();
    spoil(scene);
    return error_of([&] { scene.validate(); });
  };
  EXPECT_THAT(message([](Scene& s) { s.observations[0].point = 1; }), HasSubstr("names point 1"));
  EXPECT_THAT(message([](Scene& s) { s.observations[0].camera = -1; }),
              HasSubstr("names camera -1"));
  EXPECT_THAT(message([](Scene& s) { s.observations[0].pixel.x() = NAN; }), HasSubstr("pixel"));
  EXPECT_THAT(message([](Scene& s) { s.cameras[0].image_from_world(2, 2) = 0; }),
              HasSubstr("singular"));
  EXPECT_THAT(message([](Scene& s) { s.cameras[0].wide_focal_length = 1; }), HasSubstr("ray"));
  EXPECT_THAT(message([](Scene& s) { s.rays.resize(2); }), HasSubstr("2 rays"));
}

TEST(Scene, APositionMayBeUnknown) {
  Scene scene = one_observation();
  scene.points[0].x() = INFINITY;
  scene.cameras[0].image_from_world(0, 3) = NAN;
  EXPECT_NO_THROW(scene.validate());
}

TEST(Scene, PartsAreNumberedByTheirFirstObservation) {
  const Parts parts = connected_parts({.cameras = std::vector<Camera>(4),
                                       .points = std::vector<Vector3d>(3, Vector3d::Zero()),
                                       .observations = {{3, 2}, {0, 0}, {1, 2}}});
  EXPECT_EQ(parts.count, 2);
  EXPECT_THAT(parts.of_camera, ElementsAre(1, 0, -1, 0));
  EXPECT_THAT(parts.of_point, ElementsAre(1, -1, 0));
}

TEST(ObservationRows, AWideErrorIsTheTangentOfTheAngleInEveryDirection) {
  for (const Vector3d& ray :
       {Vector3d(0, 0, 2), Vector3d(1, 2, 0), Vector3d(1, -1, -3), Vector3d(0, 0, -1)}) {
    const Vector3d point = 5 * ray + Vector3d(0.3, -0.2, 0.1);
    const double tangent = std::tan(std::acos(ray.normalized().dot(point.normalized())));
    EXPECT_THAT(reprojection_errors(one_ray(ray, point)),
                ElementsAre(DoubleNear(300 * tangent, 1e-9)));
    EXPECT_THAT(reprojection_errors(one_ray(ray, -point)), ElementsAre(INFINITY));
  }
}

TEST(ObservationRows, IntervalsTightlyEncloseHigherPrecision) {
  for (const Scene& scene : {generate_scene().scene, one_ray({1, 2, -3}, {1, 2, -3})}) {
    const auto precise = observation_rows<long double>(scene, 0);
    const auto enclosed = observation_rows<Interval>(scene, 0);
    for (int i = 0; i < 9; ++i) {
      EXPECT_LE(enclosed[i].lo, precise[i]);
      EXPECT_GE(enclosed[i].hi, precise[i]);
      EXPECT_LT(enclosed[i].hi - enclosed[i].lo, 1e-10);
    }
  }
}

Lens lens_with(Projection projection, const std::vector<std::pair<Term, double>>& terms) {
  Lens lens{projection};
  lens.set(Term::f, 500);
  for (const auto& [term, value] : terms) lens.set(term, value);
  return lens;
}

TEST(Lens, RayOfUndoesPixelOf) {
  using enum Term;
  using enum Projection;
  const std::vector<std::pair<Term, double>> all{{fy, 510},   {cx, 320},  {k1, -0.02}, {k2, 3e-3},
                                                 {k6, 1e-7},  {d1, 0.01}, {p1, 1e-3},  {p2, -2e-3},
                                                 {sx1, 1e-3}, {sy2, 1e-4}};
  for (const Lens& lens :
       {lens_with(pinhole, all), lens_with(fisheye, all), lens_with(staged_fisheye, all),
        lens_with(field_of_view, {{a, 0.9}}), lens_with(division, {{a, -0.2}}),
        lens_with(unified, {{a, 0.6}, {b, 1.1}}), lens_with(spherical, {}),
        lens_with(measured, {{a, 0.1}})}) {
    SCOPED_TRACE(static_cast<int>(lens.projection));
    for (int step = 0; step <= 20; ++step) {
      const double angle = step / 20.0 * (lens.is_wide() ? 1.9 : 1.0);  // Past 90 degrees, if wide.
      const Vector3d ray(std::sin(angle) * std::cos(step), std::sin(angle) * std::sin(step),
                         std::cos(angle));
      const Vector2d pixel = lens.pixel_of(3 * ray).value_or(Vector2d::Constant(NAN));
      EXPECT_LT((lens.ray_of(pixel).value_or(Vector3d::Zero()).normalized() - ray).norm(), 1e-12);
    }
    EXPECT_EQ(lens.pixel_of({1, 0, -0.1}).has_value(), lens.is_wide());
  }
}

TEST(Lens, UndistortionStaysInsideTheFold) {
  // r - r^3 / 2 + r^5 / 10 rises to 0.6 at r = 1, dips, and rises again from r = 1.41.
  const Lens lens = lens_with(Projection::pinhole, {{Term::k1, -0.5}, {Term::k2, 0.1}});
  const double inside = lens.ray_of({500 * 0.599, 0}).value_or(Vector3d::Zero()).x();
  EXPECT_GT(inside, 0.9);
  EXPECT_LT(inside, 1);
  for (const double beyond : {0.601, 0.7, 2.0, 1e300})
    EXPECT_FALSE(lens.ray_of({500 * beyond, 0})) << beyond;
}

TEST(Generate, MakesConnectedScenesOfTheExactSize) {
  struct Size {
    int cameras, points, observations, min_track_length;
  };
  for (const Layout layout : kLayouts) {
    for (const Size& size :
         std::vector<Size>{{2, 1, 2, 2}, {30, 29, 58, 2}, {12, 200, 1111, 3}, {60, 5, 299, 2}}) {
      SCOPED_TRACE(std::string(to_string(layout)) + " " + std::to_string(size.observations));
      const Scene scene = generate_scene({layout, size.cameras, size.points, size.observations,
                                          size.min_track_length, 0})
                              .scene;
      ASSERT_EQ(std::ssize(scene.observations), size.observations);
      EXPECT_EQ(connected_parts(scene).of_camera, std::vector<int>(size.cameras, 0));
      EXPECT_LT(std::ranges::max(reprojection_errors(scene)), 1e-9);
      std::vector<std::set<int>> tracks(size.points);
      for (const Observation& seen : scene.observations)
        EXPECT_TRUE(tracks[seen.point].insert(seen.camera).second);
      for (const std::set<int>& track : tracks) EXPECT_GE(std::ssize(track), size.min_track_length);
    }
  }
}

TEST(Generate, NoiseAndOutliersAreAsAsked) {
  for (const Layout layout : kLayouts) {
    const auto [scene, outliers] =
        generate_scene({.layout = layout, .noise = 2, .outlier_fraction = 0.1});
    ASSERT_EQ(outliers.size(), 600U);
    std::vector<double> errors = reprojection_errors(scene);
    for (const int k : outliers) EXPECT_GE(std::exchange(errors[k], 0), 20);
    double squares = 0;
    for (const double error : errors) squares += error * error;
    EXPECT_NEAR(std::sqrt(squares / (2 * 5400)), 2, 0.06);
  }
}

TEST(Generate, DependsOnTheSeedAlone) {
  const auto last_pixel = [](std::uint64_t seed) {
    return generate_scene({.points = 50, .seed = seed}).scene.observations.back().pixel;
  };
  EXPECT_EQ(last_pixel(1), last_pixel(1));
  EXPECT_NE(last_pixel(1), last_pixel(2));
}

TEST(Generate, RefusesImpossibleOptions) {
  const auto message = [](const GenerateOptions& options) {
    return error_of([&] { (void)generate_scene(options); });
  };
  EXPECT_THAT(message({.cameras = 1}), HasSubstr("cameras"));
  EXPECT_THAT(message({.observations = 1999}), HasSubstr("from 2000 to 20000"));
  EXPECT_THAT(message({.min_track_length = 21}), HasSubstr("min_track_length"));
  EXPECT_THAT(message({.noise = NAN}), HasSubstr("noise"));
  EXPECT_THAT(message({.outlier_fraction = 2}), HasSubstr("outlier_fraction"));
  EXPECT_EQ(parse_layout("forward"), Layout::forward);
}

}  // namespace
}  // namespace linf::test
