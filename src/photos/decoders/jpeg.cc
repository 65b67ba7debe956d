#include <algorithm>
#include <array>
#include <cstdio>
// It needs <cstdio> first.
#include <jpeglib.h>
// And this needs it.
#include <jerror.h>

#include "photos/decoders/decoder.h"

namespace linf::photos {
namespace {

[[noreturn]] void on_jpeg_error(j_common_ptr jpeg) {
  std::array<char, JMSG_LENGTH_MAX> message{};
  jpeg->err->format_message(jpeg, message.data());
  static_cast<ErrorJump*>(jpeg->client_data)->jump(message.data());
}

/// After these warnings libjpeg would make up the pixels. The others are about harmless flaws,
/// which many cameras' files have.
void on_jpeg_warning(j_common_ptr jpeg, int /*level*/) {
  const int code = jpeg->err->msg_code;
  if (code == JWRN_HIT_MARKER || code == JWRN_HUFF_BAD_CODE || code == JWRN_MUST_RESYNC)
    on_jpeg_error(jpeg);
}

/// Adobe's CMYK is stored inverted, so each of C, M and Y times K is a primary.
void cmyk_to_rgba(Raster& raster) {
  for (auto pixel = raster.samples.begin(); pixel != raster.samples.end(); pixel += 4) {
    for (int j = 0; j < 3; ++j) pixel[j] = static_cast<std::uint8_t>(pixel[j] * pixel[3] / 255);
    pixel[3] = 255;
  }
}

class JpegDecoder : public Decoder {
 public:
  explicit JpegDecoder(std::string_view bytes) {
    jpeg_.err = jpeg_std_error(&handlers_);
    handlers_.error_exit = on_jpeg_error;
    handlers_.emit_message = on_jpeg_warning;
    jpeg_.client_data = &errors_;
    errors_.guard([&] {
      jpeg_create_decompress(&jpeg_);
      jpeg_mem_src(&jpeg_, unsigned_bytes(bytes), bytes.size());
      jpeg_save_markers(&jpeg_, JPEG_APP0 + 1, 0xffff);
      jpeg_read_header(&jpeg_, TRUE);
    });
    size = {static_cast<int>(jpeg_.image_width), static_cast<int>(jpeg_.image_height)};
  }

  Raster decode(const DecodeOptions& options) override {
    constexpr int kMostReduction = 8;
    const int side = std::max(size.width, size.height);
    while (reduction < kMostReduction &&
           side / (2 * reduction) >= options.least_side.value_or(side))
      reduction *= 2;
    jpeg_.scale_denom = reduction;
    const bool is_cmyk = jpeg_.out_color_space == JCS_CMYK;
    if (!is_cmyk && !options.colour) jpeg_.out_color_space = JCS_GRAYSCALE;
    errors_.guard([&] { jpeg_start_decompress(&jpeg_); });
    Raster raster =
        blank_raster({static_cast<int>(jpeg_.output_width), static_cast<int>(jpeg_.output_height)},
                     jpeg_.output_components);
    const std::size_t row_size = static_cast<std::size_t>(raster.width) * raster.channels;
    errors_.guard([&] {
      while (jpeg_.output_scanline < jpeg_.output_height) {
        JSAMPROW row = &raster.samples[jpeg_.output_scanline * row_size];
        jpeg_read_scanlines(&jpeg_, &row, 1);
      }
    });
    if (is_cmyk) cmyk_to_rgba(raster);
    return raster;
  }

  ExifTags exif_tags() override {
    for (jpeg_saved_marker_ptr marker = jpeg_.marker_list; marker != nullptr;
         marker = marker->next) {
      const std::string_view block = bytes_at(marker->data, marker->data_length);
      if (block.starts_with("Exif")) return parse_exif_block(block);
    }
    return {};
  }

 private:
  struct Decompressor : jpeg_decompress_struct {
    ~Decompressor() { jpeg_destroy_decompress(this); }
  };

  ErrorJump errors_;
  jpeg_error_mgr handlers_{};
  Decompressor jpeg_{};
};

}  // namespace

std::unique_ptr<Decoder> open_jpeg(std::string_view bytes) {
  return std::make_unique<JpegDecoder>(bytes);
}

}  // namespace linf::photos
