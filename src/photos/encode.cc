#include "photos/encode.h"

#include <cstdio>
#include <cstdlib>
// It needs <cstdio> first.
#include <jpeglib.h>

#include "photos/decoders/decoder.h"

namespace linf::photos {

std::string encode_jpeg(const Raster& image) {
  constexpr int kQuality = 95;
  struct Compressor : jpeg_compress_struct {
    unsigned char* bytes = nullptr;
    unsigned long count = 0;
    ~Compressor() {
      jpeg_destroy_compress(this);
      std::free(bytes);
    }
  };
  ErrorJump errors;
  jpeg_error_mgr handlers{};
  Compressor jpeg{};
  jpeg.err = jpeg_std_error(&handlers);
  jpeg.client_data = &errors;
  handlers.error_exit = [](j_common_ptr failed) {
    static_cast<ErrorJump*>(failed->client_data)->jump("it is too large for a JPEG");
  };
  errors.guard([&] {
    jpeg_create_compress(&jpeg);
    jpeg_mem_dest(&jpeg, &jpeg.bytes, &jpeg.count);
    jpeg.image_width = image.width;
    jpeg.image_height = image.height;
    jpeg.input_components = image.channels;
    jpeg.in_color_space = image.channels == 1 ? JCS_GRAYSCALE : JCS_RGB;
    jpeg_set_defaults(&jpeg);
    jpeg_set_quality(&jpeg, kQuality, TRUE);
    jpeg_start_compress(&jpeg, TRUE);
    for (int y = 0; y < image.height; ++y) {
      auto* row = const_cast<JSAMPROW>(image.at(0, y));
      jpeg_write_scanlines(&jpeg, &row, 1);
    }
    jpeg_finish_compress(&jpeg);
  });
  return std::string(bytes_at(jpeg.bytes, jpeg.count));
}

}  // namespace linf::photos
