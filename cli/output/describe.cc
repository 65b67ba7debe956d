#include "output/describe.h"

#include <fmt/format.h>

namespace linf::cli {

void describe_status(Status status, const std::string& message, Console& console) {
  console.row("status", fmt::format("{}: {}", to_string(status), message));
  console.json().update({{"status", to_string(status)}, {"message", message}});
}

void describe_size(const Scene& scene, Console& console) {
  console.row("scene", fmt::format("{}, {}, {}", counted(scene.cameras.size(), "camera"),
                                   counted(scene.points.size(), "point"),
                                   counted(scene.observations.size(), "observation")));
  console.json().update({{"cameras", scene.cameras.size()},
                         {"points", scene.points.size()},
                         {"observations", scene.observations.size()}});
}

std::string image_name(const Model& model, int camera) {
  const bool named = !model.image_names.empty() && !model.image_names[camera].empty();
  return named ? model.image_names[camera] : fmt::format("camera {}", camera);
}

void describe_raw_error(std::optional<double> error, Console& console) {
  if (!error) return;
  console.row("raw pixels", fmt::format("{:.4g} px at most, through the lens", *error));
  console.json().update({{"max_raw_error", *error}});
}

std::string observation_name(const Naming& naming, const Observation& seen) {
  return fmt::format(
      "{}, {}", naming.camera ? naming.camera(seen.camera) : fmt::format("camera {}", seen.camera),
      naming.point ? naming.point(seen.point) : fmt::format("point {}", seen.point));
}

std::string direction_name(const Direction& measured) {
  return fmt::format("camera {} to camera {}", measured.from, measured.to);
}

void describe_ids(std::string_view key, const Model& model, const std::vector<int>& observations,
                  Console& console) {
  if (!console.wants_json() || (model.image_ids.empty() && model.point_ids.empty())) return;
  std::vector<Json> list;
  for (const int k : observations) {
    const Observation& seen = model.scene.observations[k];
    Json& ids = list.emplace_back(Json::object());
    if (!model.image_ids.empty()) ids.update({{"image_id", model.image_ids[seen.camera]}});
    if (!model.point_ids.empty()) ids.update({{"point_id", model.point_ids[seen.point]}});
  }
  console.json().update({{key, list}});
}

}  // namespace linf::cli
