// A point cloud for viewers: the points in their colours, then the camera centres in red. Those
// whose position is unknown are left out.
#include "io/models/formats.h"
#include "io/text_writer.h"

namespace linf::io {

std::string ply_text(const Model& model) {
  const Scene& scene = model.scene;
  TextWriter vertices;
  std::size_t count = 0;
  const auto add = [&](const Eigen::Vector3d& position, const Colour& colour) {
    if (!position.allFinite()) return;
    vertices.line(position, colour);
    ++count;
  };
  for (std::size_t i = 0; i < scene.points.size(); ++i) {
    add(scene.points[i], model.colours.empty() ? kNoColour : model.colours[i]);
  }
  const std::size_t points = count;
  for (const Camera& camera : scene.cameras) add(camera.centre(), {255, 0, 0});
  TextWriter out;
  out.line("ply");
  out.line("format ascii 1.0");
  out.line("comment", points, "points, then", count - points, "camera centres");
  out.line("element vertex", count);
  for (const char* axis : {"x", "y", "z"}) out.line("property double", axis);
  for (const char* channel : {"red", "green", "blue"}) out.line("property uchar", channel);
  out.line("end_header");
  return out.take() + vertices.take();
}

}  // namespace linf::io
