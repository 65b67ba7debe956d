// Two points from a stereo pair: one ten units away, and one whose rays are parallel.
#include <linf/triangulation.h>

#include <iostream>

int main() {
  linf::Scene scene;
  for (const double x : {0, 1}) {
    linf::Camera& camera = scene.cameras.emplace_back();
    camera.image_from_world.diagonal() << 1000, 1000, 1;
    camera.set_centre({x, 0, 0});
  }
  scene.points.assign(2, Eigen::Vector3d::Zero());
  // Camera, point, pixel.
  scene.observations = {{0, 0, {0, 1}}, {1, 0, {-100, -1}}, {0, 1, {40, 25}}, {1, 1, {40, 25}}};

  const linf::TriangulationResult result = linf::triangulate(scene);
  for (std::size_t i = 0; i < result.points.size(); ++i) {
    const linf::PointResult& point = result.points[i];
    std::cout << result.scene.points[i].transpose() << ": " << to_string(point.status)
              << ", optimum in [" << point.lower_bound << ", " << point.max_error << "] px\n";
  }
  return result.status == linf::Status::optimal ? 0 : 1;
}
