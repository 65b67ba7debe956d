// An image in memory.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace linf {

/// Rows run from the top, with no padding, and a pixel's channels lie together.
struct Raster {
  int width = 0;
  int height = 0;
  /// 1 for grey, or 3 for red, green and blue.
  int channels = 1;
  std::vector<std::uint8_t> samples;

  [[nodiscard]] const std::uint8_t* at(int x, int y) const {
    return &samples[(static_cast<std::size_t>(y) * width + x) * channels];
  }
};

}  // namespace linf
