#include "photos/decoders/decoder.h"

#include <fmt/format.h>

#include <algorithm>

#include "linf/error.h"

namespace linf::photos {

void throw_damaged(std::string_view detail) {
  throw Error(fmt::format("the image cannot be decoded: {}",
                          detail.empty() ? "it is damaged or cut short" : detail));
}

Raster blank_raster(ImageSize size, int channels) {
  return {size.width, size.height, channels,
          std::vector<std::uint8_t>(static_cast<std::size_t>(size.width) * size.height * channels)};
}

Raster to_8_bits(ImageSize size, int channels, std::span<const std::uint16_t> samples, int white) {
  // Industrial cameras store 8, 10 or 12 bits in 16 without saying so. No photograph is that dark.
  if (white == 65535) {
    const int brightest = std::ranges::max(samples);
    for (const int fewer_bits : {4095, 1023, 255}) {
      if (brightest <= fewer_bits) white = fewer_bits;
    }
  }
  const float scale = 255.0F / static_cast<float>(white);
  Raster raster = blank_raster(size, channels);
  std::ranges::transform(samples, raster.samples.begin(), [&](float sample) {
    return static_cast<std::uint8_t>(std::min(sample * scale + 0.5F, 255.0F));
  });
  return raster;
}

}  // namespace linf::photos
