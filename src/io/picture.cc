#include "io/picture.h"

#include <fmt/format.h>

#include <limits>

#include "base/os/file_system.h"
#include "base/os/memory.h"
#include "io/message.h"

#define STB_IMAGE_IMPLEMENTATION
#define STB_IMAGE_STATIC
#define STBI_NO_STDIO
#define STBI_NO_LINEAR
#define STBI_ONLY_JPEG
#define STBI_ONLY_PNG
#define STBI_ONLY_BMP
#define STBI_ONLY_PNM
#include <stb_image.h>

namespace linf::io {

Picture read_picture(const std::filesystem::path& path) {
  constexpr double kMostPixels = 4e8;
  constexpr double kBytesPerPixel = 8;
  return with_file_errors(path, [&] {
    if (file_kind(path) != FileKind::file) fail(path, "there is no such file");
    const std::optional<std::string> bytes = read_bytes(path, std::numeric_limits<int>::max());
    if (!bytes) fail(path, "the file is too large");
    const auto* const data = reinterpret_cast<const stbi_uc*>(bytes->data());
    const auto size = static_cast<int>(bytes->size());
    Picture picture;
    int channels = 0;
    if (stbi_info_from_memory(data, size, &picture.width, &picture.height, &channels) == 0) {
      fail(path, "it is no JPEG, PNG, BMP, PGM or PPM image");
    }
    const double pixels = static_cast<double>(picture.width) * picture.height;
    if (!(pixels > 0 && pixels <= kMostPixels))
      fail(path, fmt::format("it must have from 1 to {} pixels", kMostPixels));
    require_memory(kBytesPerPixel * pixels, "the image");
    picture.pixels = {
        stbi_load_from_memory(data, size, &picture.width, &picture.height, &channels, 3),
        stbi_image_free};
    if (!picture.pixels) fail(path, "the image is damaged");
    return picture;
  });
}

}  // namespace linf::io
