#include "io/models/origin_file.h"

#include <fmt/format.h>

#include "base/os/file_system.h"
#include "io/json.h"
#include "scene/geography.h"

namespace linf::io {

std::string origin_text(const GeographicPosition& origin) {
  return fmt::format(
      R"({{"axes": "east north up", "latitude": {}, "longitude": {}, "altitude": {}}})"
      "\n",
      json_number(origin.latitude), json_number(origin.longitude), json_number(origin.altitude));
}

std::optional<GeographicPosition> read_origin(const std::filesystem::path& path) {
  if (file_kind(path) != FileKind::file) return std::nullopt;
  const JsonDocument document(read_text(path));
  const Json root = document.root();
  const GeographicPosition origin{root["latitude"].number(), root["longitude"].number(),
                                  root["altitude"].number()};
  if (const std::string defect = defect_of(origin); !defect.empty()) root.fail(defect);
  return origin;
}

}  // namespace linf::io
