// Random constraints are drawn around a known solution. Whatever their sizes and places, no bound
// may exceed that solution's error, and nothing may be called infeasible.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <random>

#include "base/norms.h"
#include "linf/generate.h"
#include "linf/known_rotations.h"
#include "proof/observation_rows.h"
#include "proof/position_bound.h"

namespace linf {
namespace {

using Eigen::Vector3d;

class PlantedProblem {
 public:
  explicit PlantedProblem(unsigned seed) : random_(seed) {
    scene = generate_scene({.layout = static_cast<Layout>(below(4)),
                            .cameras = 4 + below(5),
                            .points = 12 + below(20),
                            .noise = below(3) * 0.5,
                            .seed = seed})
                .scene;
    norm = static_cast<Norm>(below(3));
    // An offset of up to 1e9 sizes leaves digits enough to tell the cameras apart.
    size_ = between_powers(-6, 12);
    const double offset = below(2) * std::min(between_powers(-6, 12), 1e9 * size_);
    const Vector3d shift = offset * direction();
    for (Camera& camera : scene.cameras) camera.set_centre(size_ * camera.centre() + shift);
    for (Vector3d& point : scene.points) point = size_ * point + shift;
    while (known.empty()) draw_constraints();
    far_from_origin = offset > 1e4 * size_;
  }

  /// The planted error from the differences X - C, and what a last place of a centre may add.
  [[nodiscard]] double error() const {
    double largest = 0;
    for (std::size_t k = 0; k < scene.observations.size(); ++k) {
      const Vector3d centre = scene.cameras[scene.observations[k].camera].centre();
      const Eigen::Matrix3d rows =
          Eigen::Matrix3d::Map(observation_rows<double>(scene, k).data()).transpose();
      const Vector3d y = rows * (scene.points[scene.observations[k].point] - centre);
      const double rounding = 1e-15 * rows.norm() * (centre.norm() + y.z());
      largest = std::max(largest, ratio_error(norm, y.x(), y.y(), y.z()) + rounding / y.z());
    }
    return largest;
  }

  Scene scene;
  KnownPositions known;
  Norm norm;
  bool far_from_origin;

 private:
  int below(int count) { return static_cast<int>(random_() % count); }
  double uniform() { return std::ldexp(static_cast<double>(random_()), -32); }
  double between_powers(double low, double high) {
    return std::pow(10, low + (high - low) * uniform());
  }
  Vector3d direction() {
    return Vector3d::NullaryExpr([&] { return 2 * uniform() - 1; });
  }

  void draw_constraints() {
    const int cameras = static_cast<int>(scene.cameras.size());
    const auto centre = [&](int camera) { return scene.cameras[camera].centre(); };
    for (int i = below(2) * below(4); i > 0; --i) known.fixed_cameras.push_back(below(cameras));
    for (int i = below(2) * below(4); i > 0; --i) known.fixed_points.push_back(below(12));
    for (int camera = 1, most = below(2) * below(cameras); camera <= most; camera += 2) {
      known.rig_links.push_back({camera, camera - 1, centre(camera) - centre(camera - 1)});
    }
    // Widths are absolute or follow the scene, and a centre may lie anywhere in its box.
    const double unit = below(2) == 0 ? 1 : size_;
    const double common = between_powers(-6, 12);
    const bool alike = below(2) == 0;
    for (int i = below(3) * below(cameras + 1); i > 0; --i) {
      const int camera = below(cameras);
      const auto reach = [&]() -> Vector3d {
        return unit * (alike ? common : between_powers(-6, 12)) * direction().cwiseAbs();
      };
      const Vector3d min = centre(camera) - reach();
      known.centre_boxes.push_back({camera, min, centre(camera) + reach()});
    }
  }

  std::mt19937 random_;
  double size_;
};

TEST(PlantedSolution, NoBoundExceedsItsError) {
  const unsigned seeds = std::getenv("LINF_FULL_MATRIX") != nullptr ? 5000 : 200;
  for (unsigned seed = 0; seed < seeds; ++seed) {
    SCOPED_TRACE(seed);
    const PlantedProblem planted(seed);
    const KnownRotationsResult result =
        solve_known_rotations(planted.scene, {.norm = planted.norm, .threads = 1}, planted.known);
    EXPECT_LE(result.lower_bound, planted.error());
    EXPECT_LE(scene_bound(planted.scene, result.certificate), planted.error());
    EXPECT_TRUE(verify(planted.scene, result.certificate).valid);
    EXPECT_NE(result.status, Status::infeasible) << result.message;
    EXPECT_NE(result.status, Status::failed) << result.message;
    if (!planted.far_from_origin) {
      EXPECT_EQ(to_string(result.status), "optimal")
          << result.message << " [" << result.lower_bound << ", " << result.max_error << "]";
    }
  }
}

}  // namespace
}  // namespace linf
