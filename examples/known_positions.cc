// Known rotations, with one camera held fixed and a GPS box around each of the others.
#include <linf/generate.h>
#include <linf/known_rotations.h>

#include <iostream>

int main() {
  const linf::Scene scene = linf::generate_scene({.cameras = 8, .points = 200}).scene;
  linf::KnownPositions known{.fixed_cameras = {0}};
  for (int camera = 1; camera < 8; ++camera) {
    const Eigen::Array3d fix = scene.cameras[camera].centre();
    known.centre_boxes.push_back({camera, fix - 0.001, fix + 0.001});
  }

  const linf::KnownRotationsResult result = linf::solve_known_rotations(scene, {}, known);
  std::cout << "largest error " << result.max_error << " px, and none is below "
            << linf::verify(scene, result.certificate).lower_bound << '\n';
  return result.status == linf::Status::optimal ? 0 : 1;
}
