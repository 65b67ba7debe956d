#include <png.h>

#include <bit>
#include <new>
#include <vector>

#include "photos/decoders/decoder.h"

namespace linf::photos {
namespace {

void on_png_error(png_structp png, const char* message) {
  static_cast<ErrorJump*>(png_get_error_ptr(png))->jump(message);
}

void on_png_read(png_structp png, png_bytep to, std::size_t count) {
  std::string_view& unread = *static_cast<std::string_view*>(png_get_io_ptr(png));
  if (count > unread.size()) png_error(png, "it is cut short");
  unread.remove_prefix(unread.copy(reinterpret_cast<char*>(to), count));
}

class PngDecoder : public Decoder {
 public:
  explicit PngDecoder(std::string_view bytes) : unread_(bytes) {
    state_.png = png_create_read_struct(PNG_LIBPNG_VER_STRING, &errors_, on_png_error,
                                        [](png_structp /*png*/, const char* /*warning*/) {});
    state_.info = png_create_info_struct(state_.png);
    if (state_.info == nullptr) throw std::bad_alloc();
    png_set_read_fn(state_.png, &unread_, on_png_read);
    errors_.guard([&] { png_read_info(state_.png, state_.info); });
    size = {static_cast<int>(png_get_image_width(state_.png, state_.info)),
            static_cast<int>(png_get_image_height(state_.png, state_.info))};
  }

  Raster decode(const DecodeOptions& /*options*/) override {
    errors_.guard([&] {
      png_set_expand(state_.png);  // Palettes, fewer than 8 bits, and a transparent colour.
      if (std::endian::native == std::endian::little) png_set_swap(state_.png);
      png_set_interlace_handling(state_.png);
      png_read_update_info(state_.png, state_.info);
    });
    const int channels = png_get_channels(state_.png, state_.info);
    if (png_get_bit_depth(state_.png, state_.info) == 8) {
      Raster raster = blank_raster(size, channels);
      read_rows(raster.samples.data());
      return raster;
    }
    std::vector<std::uint16_t> samples(static_cast<std::size_t>(size.width) * size.height *
                                       channels);
    read_rows(reinterpret_cast<png_bytep>(samples.data()));
    return to_8_bits(size, channels, samples);
  }

  ExifTags exif_tags() override {
    png_uint_32 count = 0;
    png_bytep block = nullptr;
    png_get_eXIf_1(state_.png, state_.info, &count, &block);
    return parse_exif_block(bytes_at(block, count));
  }

 private:
  void read_rows(png_bytep to) {
    std::vector<png_bytep> rows(size.height);
    for (std::size_t y = 0; y < rows.size(); ++y)
      rows[y] = to + y * png_get_rowbytes(state_.png, state_.info);
    errors_.guard([&] { png_read_image(state_.png, rows.data()); });
  }

  struct State {
    png_structp png = nullptr;
    png_infop info = nullptr;
    ~State() { png_destroy_read_struct(&png, &info, nullptr); }
  };

  std::string_view unread_;
  ErrorJump errors_;
  State state_;
};

}  // namespace

std::unique_ptr<Decoder> open_png(std::string_view bytes) {
  return std::make_unique<PngDecoder>(bytes);
}

}  // namespace linf::photos
