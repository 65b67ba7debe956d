#pragma once

#include <string>

#include "base/raster.h"

namespace linf::photos {

/// A JPEG file without EXIF, at a quality that costs features nothing.
[[nodiscard]] std::string encode_jpeg(const Raster& image);

}  // namespace linf::photos
