// Every camera of a scene from its points: first the centres alone, then the whole matrices.
#include <linf/generate.h>
#include <linf/resection.h>

#include <iostream>

int main() {
  const linf::Scene scene = linf::generate_scene({.cameras = 6, .points = 100}).scene;
  for (const auto mode : {linf::ResectionMode::position, linf::ResectionMode::matrix}) {
    const linf::SceneResectionResult result = linf::resect(scene, mode);
    if (result.status != linf::Status::optimal) return 1;
    std::cout << "camera 0 at " << result.scene.cameras[0].centre().transpose()
              << ", largest error " << result.cameras[0].max_error << " px\n";
  }
}
