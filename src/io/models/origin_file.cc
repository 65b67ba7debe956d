#include "io/models/origin_file.h"

#include "base/os/file_system.h"
#include "io/json.h"
#include "io/json_writer.h"
#include "scene/geography.h"

namespace linf::io {

std::string origin_text(const GeographicPosition& origin) {
  JsonWriter out;
  out.add({{"axes", "east north up"},
           {"latitude", origin.latitude},
           {"longitude", origin.longitude},
           {"altitude", origin.altitude}});
  return out.take();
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
