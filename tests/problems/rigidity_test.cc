#include <gtest/gtest.h>

#include "base/random.h"
#include "support/dirty_scenes.h"

namespace linf::test {
namespace {

/// Cameras around an object, each of which shares points with its two neighbours alone.
Scene ring_of_pairs(int cameras) {
  Scene scene = generate_scene({.cameras = cameras, .points = 10 * cameras, .noise = 0}).scene;
  scene.observations.clear();
  for (int point = 0; point < 10 * cameras; ++point) {
    observe(scene, point % cameras, point);
    observe(scene, (point + 1) % cameras, point);
  }
  return scene;
}

bool is_called_flexible(const Scene& scene) {
  return warns_of(solve_known_rotations(scene), "can change shape");
}

// Each pair has a scale of its own, and closing the ring gives three equations in those.
TEST(Rigidity, ARingOfPairsFlexesFromFiveCameras) {
  for (const int cameras : {3, 4, 5, 6, 40}) {
    EXPECT_EQ(is_called_flexible(ring_of_pairs(cameras)), cameras > 4) << cameras;
  }
}

TEST(Rigidity, MorePairsHoldARing) {
  constexpr int kCameras = 40;
  Scene scene = ring_of_pairs(kCameras);
  for (int i = 0; i < 2 * kCameras; ++i) {
    scene.points.push_back(scene.points[i]);
    const int point = static_cast<int>(scene.points.size()) - 1;
    observe(scene, i % kCameras, point);
    observe(scene, (i + 2) % kCameras, point);
  }
  // A point with one view is free, and has a warning of its own.
  scene.points.push_back(scene.points[0]);
  observe(scene, 0, static_cast<int>(scene.points.size()) - 1);
  EXPECT_FALSE(is_called_flexible(scene));
  EXPECT_FALSE(is_called_flexible(small_ring(0.5)));
}

// Pairs give only the directions between cameras, which say nothing of the spacing along a line.
TEST(Rigidity, PairsCannotSpaceCamerasOnALine) {
  for (const double sway : {0.0, 0.5}) {
    Scene scene;
    for (int i = 0; i < 8; ++i) {
      Camera& camera = scene.cameras.emplace_back();
      camera.image_from_world.topLeftCorner<2, 2>() *= 1000;
      camera.set_centre({1.0 * i, sway * (i % 2), 0});
    }
    Random random(0);
    for (int from = 0; from < 8; ++from) {
      for (int to = from + 1; to < std::min(from + 3, 8); ++to) {
        for (int i = 0; i < 20; ++i) {
          const auto point = static_cast<int>(scene.points.size());
          scene.points.emplace_back(Eigen::Vector3d(from, 0, 7) + random.in_cube(2));
          for (const int camera : {from, to}) observe(scene, camera, point, random.gaussian(0.3));
        }
      }
    }
    EXPECT_EQ(is_called_flexible(scene), sway == 0);
  }
}

}  // namespace
}  // namespace linf::test
