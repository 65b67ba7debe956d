#pragma once

#include <filesystem>

#include "linf/model.h"

namespace linf::io {

/// The size of a JPEG, PNG, PGM or PPM image as stored, before any EXIF orientation. 0 by 0 for
/// any other file, or none.
ImageSize read_image_size(const std::filesystem::path& path);

}  // namespace linf::io
