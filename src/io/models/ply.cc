// A point cloud for viewers: the points in their colours, then the camera centres in red.
#include "io/models/edits.h"
#include "io/models/formats.h"
#include "io/text_writer.h"

namespace linf::io {

std::string ply_text(const Model& model) {
  const Scene& scene = model.scene;
  const ModelSource* const source = intact_source(model);
  TextWriter out;
  out.line("ply");
  out.line("format ascii 1.0");
  out.line("comment", scene.points.size(), "points, then", scene.cameras.size(), "camera centres");
  out.line("element vertex", scene.points.size() + scene.cameras.size());
  for (const char* axis : {"x", "y", "z"}) out.line("property double", axis);
  for (const char* channel : {"red", "green", "blue"}) out.line("property uchar", channel);
  out.line("end_header");
  for (std::size_t i = 0; i < scene.points.size(); ++i) {
    out.line(scene.points[i], source != nullptr ? source->points[i].colour : Point::kNoColour);
  }
  for (const Camera& camera : scene.cameras) out.line(camera.centre(), 255, 0, 0);
  return out.take();
}

}  // namespace linf::io
