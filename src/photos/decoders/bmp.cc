#include <algorithm>
#include <climits>
#include <cstdlib>

#include "photos/decoders/decoder.h"

#define STB_IMAGE_IMPLEMENTATION
#define STB_IMAGE_STATIC
#define STBI_NO_STDIO
#define STBI_NO_LINEAR
#define STBI_ONLY_BMP
#include <stb_image.h>

namespace linf::photos {
namespace {

class BmpDecoder : public Decoder {
 public:
  explicit BmpDecoder(std::string_view bytes)
      : bytes_(unsigned_bytes(bytes)), count_(static_cast<int>(bytes.size())) {
    // stb_image would fill a file that is cut short with zeros. The length follows the signature.
    std::uint32_t length = 0;
    if (bytes.copy(reinterpret_cast<char*>(&length), sizeof length, 2) < sizeof length ||
        length > bytes.size())
      throw_damaged();
    int channels = 0;
    if (stbi_info_from_memory(bytes_, count_, &size.width, &size.height, &channels) == 0)
      throw_damaged();
    size.height =
        std::abs(std::max(size.height, -INT_MAX));  // It is negative if the rows run from the top.
  }

  Raster decode(const DecodeOptions& /*options*/) override {
    ImageSize decoded;
    int channels = 0;
    const std::unique_ptr<stbi_uc, void (*)(void*)> pixels(
        stbi_load_from_memory(bytes_, count_, &decoded.width, &decoded.height, &channels, 0),
        stbi_image_free);
    if (!pixels) throw_damaged();
    Raster raster = blank_raster(decoded, channels);
    std::copy_n(pixels.get(), raster.samples.size(), raster.samples.begin());
    return raster;
  }

 private:
  const stbi_uc* bytes_;
  int count_;
};

}  // namespace

std::unique_ptr<Decoder> open_bmp(std::string_view bytes) {
  return std::make_unique<BmpDecoder>(bytes);
}

}  // namespace linf::photos
