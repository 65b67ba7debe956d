#include <fmt/core.h>

#include "linf/model.h"

namespace linf {

Naming naming_of(const Model& model) {
  Naming naming;
  if (!model.image_ids.empty() || !model.image_names.empty()) {
    naming.camera = [ids = model.image_ids, names = model.image_names](int camera) {
      const std::string number =
          ids.empty() ? fmt::format("camera {}", camera) : fmt::format("image {}", ids.at(camera));
      return names.empty() ? number : fmt::format("{} ({})", number, printable(names.at(camera)));
    };
  }
  if (!model.point_ids.empty()) {
    naming.point = [ids = std::make_shared<const std::vector<std::int64_t>>(model.point_ids)](
                       int point) { return fmt::format("point id {}", ids->at(point)); };
  }
  return naming;
}

}  // namespace linf
