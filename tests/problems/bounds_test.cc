#include "linf/bounds.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "base/indices.h"
#include "linf/generate.h"
#include "problems/bounds/end_search.h"
#include "problems/bounds/lone_points.h"
#include "proof/box_bound.h"

namespace linf {
namespace {

/// Two cameras a unit apart look along z, with a focal length of 100, at a point on the first's
/// axis.
Scene stereo_pair(double depth) {
  Scene scene{{Camera(), Camera()}, {{0, 0, depth}}, {{0, 0, {0, 0}}, {1, 0, {-100 / depth, 0}}}};
  for (Camera& camera : scene.cameras) camera.image_from_world.topRows<2>() *= 100;
  scene.cameras[1].set_centre({1, 0, 0});
  return scene;
}

TEST(Bounds, AStereoDepthLiesBetweenThoseOfItsLeastAndGreatestDisparity) {
  for (const Norm norm : {Norm::l2, Norm::l1, Norm::box}) {
    const BoundsResult result = bound_positions(stereo_pair(10), {.noise = 1, .points = {0}},
                                                {.norm = norm}, {.fixed_cameras = {0, 1}});
    ASSERT_EQ(result.status, Status::optimal) << result.message;
    const double width = 100.0 / 8 - 100.0 / 12;
    EXPECT_THAT(100.0 / 12 - result.points[0].lower.z(),
                testing::AllOf(testing::Ge(0), testing::Le(0.005 * width)));
    EXPECT_THAT(result.points[0].upper.z() - 100.0 / 8,
                testing::AllOf(testing::Ge(0), testing::Le(0.005 * width)));
  }
}

TEST(Bounds, APointWhoseDisparityMayBeZeroHasOnlyANearEnd) {
  const BoundsResult result =
      bound_positions(stereo_pair(100), {.noise = 1, .points = {0}}, {}, {.fixed_cameras = {0, 1}});
  ASSERT_EQ(result.status, Status::optimal) << result.message;
  EXPECT_NEAR(result.points[0].lower.z(), 100.0 / 3, 0.1);
  EXPECT_TRUE(std::isinf(result.points[0].upper.z()));
  EXPECT_GT(result.open_ends, 0);
}

TEST(Bounds, TheVectorLanesAgreeWithTheGeneralSearch) {
  const Scene scene = generate_scene({.cameras = 8, .points = 11, .noise = 0.3}).scene;
  const std::vector<int> points = first_indices(scene.points.size());
  for (const Norm norm : {Norm::l2, Norm::l1, Norm::box}) {
    const BoxAssumptions assumptions(scene, norm, 2, {.fixed_cameras = first_indices(8)}, {});
    const FreeParts parts(assumptions);
    const auto in_lanes = bound_lone_points(assumptions, parts, scene, points);
    for (const int point : points) {
      const FreePart part(assumptions, scene, parts.observations(parts.of(true, point)));
      EndSearch search(part, Deadline::never());
      for (int end = 0; end < kEndsPerBox; ++end) {
        EndBound general;
        search.find({true, point, end}, general);
        const EndBound& fast = in_lanes[point][end];
        ASSERT_TRUE(fast.is_final && general.is_final) << point << " " << end;
        const double width = fast.limit + in_lanes[point][end ^ 1].limit;
        EXPECT_NEAR(fast.limit, general.limit, 0.01 * width);
        EXPECT_LE(fast.proof.forces.size(), 3);
      }
    }
  }
}

TEST(Bounds, TheGaugeAndCentreBoxesEachHoldTheTruthWithAProof) {
  const Scene scene = generate_scene({.cameras = 6, .points = 60, .noise = 0.3}).scene;
  KnownPositions gps;
  for (const int camera : {0, 2, 4}) {
    const Eigen::Array3d centre = scene.cameras[camera].centre();
    gps.centre_boxes.push_back({camera, centre - 0.01, centre + 0.02});
  }
  for (const KnownPositions& known : {KnownPositions(), gps}) {
    BoundsResult result = bound_positions(scene, {2, {{1}}, {5}}, {}, known);
    ASSERT_EQ(result.status, Status::optimal) << result.message;
    EXPECT_EQ(result.open_ends, 0);
    const auto holds = [](const PositionBox& box, const Eigen::Vector3d& truth) {
      return truth.cwiseMax(box.lower).cwiseMin(box.upper) == truth;
    };
    EXPECT_TRUE(holds(result.cameras[0], scene.cameras[1].centre()));
    EXPECT_TRUE(holds(result.points[0], scene.points[5]));
    EXPECT_EQ(unproved_box(scene, result.certificate), "");
    result.certificate.point_boxes[0].upper.y() = scene.points[5].y();
    EXPECT_THAT(unproved_box(scene, result.certificate),
                testing::HasSubstr("The upper end of point 5 along y"));
  }
}

TEST(Bounds, APullThatNothingResistsProvesNothing) {
  const Scene scene = stereo_pair(10);
  const KnownPositions known{.centre_boxes = {{0, {-1, -1, -1}, {1, 1, 1}}}};
  const BoxAssumptions assumptions(scene, Norm::l2, 1, known, {});
  const BoxEnd upper_x{false, 0, 1};
  EXPECT_NEAR(assumptions.bound(upper_x, {{}, {{1, 1}}}).hi, 1, 1e-12);
  // No duals, the opposite face, another axis, a face that does not exist, and another camera.
  EXPECT_FALSE(assumptions.bound(upper_x, {}).finite());
  for (const int face : {0, 3, 6, -1}) {
    EXPECT_FALSE(assumptions.bound(upper_x, {{}, {{face, 1}}}).finite()) << face;
  }
  EXPECT_FALSE(assumptions.bound({false, 1, 1}, {{}, {{1, 1}}}).finite());
}

}  // namespace
}  // namespace linf
