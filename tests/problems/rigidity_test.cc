#include <gtest/gtest.h>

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

}  // namespace
}  // namespace linf::test
