#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>

namespace linf::io {

/// Red, green and blue, row by row.
struct Picture {
  int width = 0;
  int height = 0;
  std::shared_ptr<const std::uint8_t[]> pixels;
};

/// JPEG, PNG, BMP, PGM or PPM, as stored: EXIF's orientation is not applied, and COLMAP's is not.
[[nodiscard]] Picture read_picture(const std::filesystem::path& path);

}  // namespace linf::io
