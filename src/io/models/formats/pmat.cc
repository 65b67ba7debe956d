// The project's plain format: counts, 3x4 matrices, points, and "camera point x y".
#include "io/models/formats.h"
#include "io/text_writer.h"
#include "io/tokenizer.h"
#include "linf/error.h"

namespace linf::io {

Camera read_camera_matrix(Tokenizer& in) {
  Scene alone{.cameras = {Camera()}};
  for (int row = 0; row < 3; ++row) {
    for (int column = 0; column < 4; ++column) {
      alone.cameras[0].image_from_world(row, column) = in.number(
          "an entry of a camera matrix", column == 3 ? Unknown::allowed : Unknown::refused);
    }
  }
  try {
    alone.validate();
  } catch (const Error&) {
    in.fail("the camera is singular: its left 3x3 has no inverse");
  }
  return alone.cameras[0];
}

Model read_pmat(const InputFile& file) {
  Tokenizer in(file);
  const std::size_t cameras = in.count("camera", 12);
  const std::size_t points = in.count("point", 3);
  const std::size_t observations = in.count("observation", 4);
  Model model{.format = Format::pmat};
  Scene& scene = model.scene;
  scene.cameras.resize(cameras);
  scene.points.resize(points);
  scene.observations.resize(observations);
  for (Camera& camera : scene.cameras) camera = read_camera_matrix(in);
  for (Eigen::Vector3d& point : scene.points)
    point = in.numbers<Eigen::Vector3d>("a point's coordinate", Unknown::allowed);
  for (Observation& observation : scene.observations) {
    observation.camera = in.index("camera", cameras);
    observation.point = in.index("point", points);
    observation.pixel = in.numbers<Keypoint>("a pixel coordinate");
  }
  in.expect_end();
  return model;
}

std::string pmat_text(const Scene& scene, const std::vector<bool>& removed) {
  TextWriter out;
  out.line(scene.cameras.size(), scene.points.size(),
           std::count(removed.begin(), removed.end(), false));
  for (const Camera& camera : scene.cameras) {
    const Matrix34d& matrix = camera.image_from_world;
    out.line(matrix.row(0), matrix.row(1), matrix.row(2));
  }
  for (const Eigen::Vector3d& point : scene.points) out.line(point);
  for (std::size_t k = 0; k < scene.observations.size(); ++k) {
    const Observation& observation = scene.observations[k];
    if (!removed[k]) out.line(observation.camera, observation.point, observation.pixel);
  }
  return out.take();
}

}  // namespace linf::io
