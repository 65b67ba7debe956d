#include "describe.h"

#include <fmt/core.h>

namespace linf::cli {

void describe_size(const Scene& scene, Console& console) {
  console.row("scene", fmt::format("{}, {}, {}", counted(scene.cameras.size(), "camera"),
                                   counted(scene.points.size(), "point"),
                                   counted(scene.observations.size(), "observation")));
  console.json().add({{"cameras", scene.cameras.size()},
                      {"points", scene.points.size()},
                      {"observations", scene.observations.size()}});
}

std::string camera_name(const Model& model, int camera) {
  const bool named = !model.image_names.empty() && !model.image_names[camera].empty();
  return named ? model.image_names[camera] : fmt::format("camera {}", camera);
}

void describe_raw_error(std::optional<double> error, Console& console) {
  if (!error) return;
  console.row("raw pixels", fmt::format("{:.4g} px at most, through the lens", *error));
  console.json().add({{"max_raw_error", *error}});
}

std::string describe(const KnownPositions& known) {
  std::string text;
  const auto add = [&](std::size_t count, std::string_view noun) {
    if (count > 0) text += (text.empty() ? "" : ", ") + counted(count, noun);
  };
  add(known.fixed_cameras.size(), "fixed camera");
  add(known.fixed_points.size(), "fixed point");
  add(known.centre_boxes.size(), "centre box");
  add(known.rig_links.size(), "rig link");
  return text;
}

}  // namespace linf::cli
