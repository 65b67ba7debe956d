// Uncalibrated cameras and their points from tracks alone, four of which are known to be coplanar.
#include <linf/reference_plane.h>

#include <iostream>
#include <vector>

int main() {
  const std::vector<Eigen::Vector3d> centres = {{0, 0, 0}, {2, 0, 1}, {0, 2, -1}};
  const std::vector<Eigen::Vector3d> points = {{-3, -3, 10}, {3, -3, 10}, {3, 3, 10}, {-3, 3, 10},
                                               {0, 1, 6},    {1, -1, 7},  {-1, 0, 8}};
  linf::Scene tracks;
  tracks.cameras.resize(centres.size());
  tracks.points.resize(points.size(), Eigen::Vector3d::Zero());
  for (int camera = 0; camera < 3; ++camera) {
    for (int point = 0; point < 7; ++point) {
      const Eigen::Vector3d ray = points[point] - centres[camera];
      const Eigen::Vector2d pixel = (800 * ray.head<2>() / ray.z()).array().round();
      tracks.observations.push_back({camera, point, pixel});
    }
  }

  const std::vector<int> wall = {0, 1, 2, 3};
  const linf::ReferencePlaneResult result = linf::solve_reference_plane(tracks, wall);
  std::cout << result.scene.cameras[1].image_from_world << "\nlargest error " << result.max_error
            << " px\n";
  return result.status == linf::Status::optimal ? 0 : 1;
}
