// The file that says where on the earth a model's east-north-up frame is.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "linf/geography.h"

namespace linf::io {

/// In a model's folder; or after the name of a model's file, and a dot.
inline constexpr const char* kOriginFile = "geographic_origin.json";

/// For a model that is a file.
[[nodiscard]] inline std::filesystem::path origin_beside(std::filesystem::path model) {
  return (model += '.') += kOriginFile;
}

[[nodiscard]] std::string origin_text(const GeographicPosition& origin);
/// Empty if there is no such file.
[[nodiscard]] std::optional<GeographicPosition> read_origin(const std::filesystem::path& path);

}  // namespace linf::io
