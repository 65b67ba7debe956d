#include <fmt/format.h>

#include "linf/model.h"

namespace linf {

Naming naming_of(const Model& model) {
  Naming naming;
  // Lists that no longer match an edited scene would name the wrong things.
  const auto if_whole = [](const auto& list, std::size_t size) {
    return list.size() == size ? list : std::decay_t<decltype(list)>();
  };
  const std::size_t cameras = model.scene.cameras.size();
  if (!model.image_ids.empty() || !model.image_names.empty()) {
    naming.camera = [ids = if_whole(model.image_ids, cameras),
                     names = if_whole(model.image_names, cameras)](int camera) {
      const std::string number =
          ids.empty() ? fmt::format("camera {}", camera) : fmt::format("image {}", ids.at(camera));
      return names.empty() ? number : fmt::format("{} ({})", number, printable(names.at(camera)));
    };
  }
  if (model.point_ids.size() == model.scene.points.size()) {
    naming.point = [ids = std::make_shared<const std::vector<std::int64_t>>(model.point_ids)](
                       int point) { return fmt::format("point id {}", ids->at(point)); };
  }
  return naming;
}

}  // namespace linf
