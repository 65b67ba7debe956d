// The warnings that name a mistake in the rotations or the lens.
#include <gmock/gmock.h>

#include <Eigen/Geometry>

#include "support/dirty_scenes.h"

namespace linf::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::IsSupersetOf;

/// Splits each camera into K R, and gives it the rotation change(R).
template <typename Change>
Scene with_rotations(Scene scene, const Change& change) {
  for (Camera& camera : scene.cameras) {
    const Eigen::Vector3d centre = camera.centre();
    const Eigen::Matrix3d both = camera.image_from_world.leftCols<3>();
    Eigen::Matrix3d rotation;
    rotation.row(2) = both.row(2).normalized();
    rotation.row(0) = both.row(1).cross(both.row(2)).normalized();
    rotation.row(1) = rotation.row(2).cross(rotation.row(0));
    camera.image_from_world.leftCols<3>() = both * rotation.transpose() * change(rotation);
    camera.set_centre(centre);
  }
  return scene;
}

Eigen::Matrix3d in_opengl_axes(const Eigen::Matrix3d& rotation) {
  return Eigen::Vector3d(1, -1, -1).asDiagonal() * rotation;
}

Eigen::Matrix3d transposed(const Eigen::Matrix3d& rotation) { return rotation.transpose(); }

/// Free or in boxes, and with or without outlier removal.
class Mistakes : public testing::TestWithParam<std::tuple<bool, bool>> {
 protected:
  static Scene photographs(Layout layout = Layout::collection, double noise = 0.5) {
    return generate_scene({.layout = layout,
                           .cameras = 12,
                           .points = 400,
                           .noise = noise,
                           .outlier_fraction = 0.05})
        .scene;
  }

  static std::vector<std::string> named_in(Scene scene) {
    const auto [has_boxes, removes] = GetParam();
    KnownPositions known;
    for (int i = 0; has_boxes && i < std::ssize(scene.cameras); i += 4) {
      const Eigen::Array3d centre = scene.cameras[i].centre();
      known.centre_boxes.push_back({i, centre - 1, centre + 1});
    }
    Options options{.tolerance = 0.1};
    if (removes) options.outliers = 4;
    const auto result = solve_known_rotations(without_positions(std::move(scene)), options, known);
    std::vector<std::string> words{"--camera-axes opengl", "--transpose-rotations", "lens is"};
    std::erase_if(words, [&](const std::string& word) { return !warns_of(result, word); });
    return words;
  }
};

TEST_P(Mistakes, OpenGlAxes) {
  EXPECT_THAT(named_in(with_rotations(photographs(), in_opengl_axes)),
              ElementsAre("--camera-axes opengl"));
}

TEST_P(Mistakes, TransposedRotations) {
  EXPECT_THAT(named_in(with_rotations(photographs(), transposed)),
              ElementsAre("--transpose-rotations"));
}

TEST_P(Mistakes, BothAtOnce) {
  const auto both = [](const Eigen::Matrix3d& rotation) {
    return transposed(in_opengl_axes(rotation));
  };
  EXPECT_THAT(named_in(with_rotations(photographs(), both)),
              IsSupersetOf({"--camera-axes opengl", "--transpose-rotations"}));
}

TEST_P(Mistakes, RescaledKeypoints) {
  for (const double factor : {0.25, 0.5, 0.8, 1.5, 2.0}) {
    Scene scene = photographs();
    for (Observation& seen : scene.observations) seen.pixel *= factor;
    EXPECT_THAT(named_in(scene), ElementsAre("lens is")) << factor;
  }
}

TEST_P(Mistakes, NoiseAndBadMatchesAreNone) {
  for (const Layout layout :
       {Layout::ring, Layout::sequence, Layout::forward, Layout::collection}) {
    for (const double noise : {0.5, 5.0}) {
      EXPECT_THAT(named_in(photographs(layout, noise)), IsEmpty()) << to_string(layout) << noise;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(, Mistakes, testing::Combine(testing::Bool(), testing::Bool()));

}  // namespace
}  // namespace linf::test
