#include <libheif/heif.h>

#include <algorithm>
#include <utility>

#include "base/os/shared_library.h"
#include "photos/decoders/decoder.h"

namespace linf::photos {
namespace {

const SharedLibrary& libheif() {
  static const SharedLibrary library("heif", {1}, "libheif1", "reading HEIC");
  return library;
}

#define LINF_HEIF(function) LINF_FUNCTION_OF(libheif(), function)

void check_heif(const heif_error& error) {
  if (error.code != heif_error_Ok) throw_damaged(error.message);
}

class HeifDecoder : public Decoder {
 public:
  explicit HeifDecoder(std::string_view bytes)
      : context_(LINF_HEIF(heif_context_alloc)(), LINF_HEIF(heif_context_free)) {
    check_heif(LINF_HEIF(heif_context_read_from_memory_without_copy)(context_.get(), bytes.data(),
                                                                     bytes.size(), nullptr));
    heif_image_handle* handle = nullptr;
    check_heif(LINF_HEIF(heif_context_get_primary_image_handle)(context_.get(), &handle));
    handle_.reset(handle, LINF_HEIF(heif_image_handle_release));
    // This size is without the codec's padding, but it is turned for display, so turn it back.
    size = {LINF_HEIF(heif_image_handle_get_width)(handle),
            LINF_HEIF(heif_image_handle_get_height)(handle)};
    if (size.width > LINF_HEIF(heif_image_handle_get_ispe_width)(handle) ||
        size.height > LINF_HEIF(heif_image_handle_get_ispe_height)(handle))
      std::swap(size.width, size.height);
  }

  Raster decode(const DecodeOptions& /*options*/) override {
    const std::shared_ptr<heif_decoding_options> how(LINF_HEIF(heif_decoding_options_alloc)(),
                                                     LINF_HEIF(heif_decoding_options_free));
    how->ignore_transformations = 1;
    how->convert_hdr_to_8bit = 1;
    const bool has_alpha = LINF_HEIF(heif_image_handle_has_alpha_channel)(handle_.get()) != 0;
    heif_image* image = nullptr;
    check_heif(LINF_HEIF(heif_decode_image)(
        handle_.get(), &image, heif_colorspace_RGB,
        has_alpha ? heif_chroma_interleaved_RGBA : heif_chroma_interleaved_RGB, how.get()));
    const std::shared_ptr<heif_image> owner(image, LINF_HEIF(heif_image_release));
    int stride = 0;
    const std::uint8_t* row =
        LINF_HEIF(heif_image_get_plane_readonly)(image, heif_channel_interleaved, &stride);
    if (row == nullptr ||
        LINF_HEIF(heif_image_get_width)(image, heif_channel_interleaved) < size.width ||
        LINF_HEIF(heif_image_get_height)(image, heif_channel_interleaved) < size.height)
      throw_damaged("it is smaller than its header says");
    Raster raster = blank_raster(size, has_alpha ? 4 : 3);
    for (auto to = raster.samples.begin(); to != raster.samples.end(); row += stride)
      to = std::copy_n(row, raster.width * raster.channels, to);
    return raster;
  }

  ExifTags exif_tags() override {
    heif_item_id id = 0;
    if (LINF_HEIF(heif_image_handle_get_list_of_metadata_block_IDs)(handle_.get(), "Exif", &id, 1) <
        1)
      return {};
    std::string block(LINF_HEIF(heif_image_handle_get_metadata_size)(handle_.get(), id), 0);
    check_heif(LINF_HEIF(heif_image_handle_get_metadata)(handle_.get(), id, block.data()));
    // An offset and a prefix come before the mark of the byte order.
    return parse_exif_block(
        block.erase(0, std::min(block.find("II*"), block.find(std::string_view("MM\0*", 4)))));
  }

 private:
  std::shared_ptr<heif_context> context_;
  std::shared_ptr<heif_image_handle> handle_;
};

#undef LINF_HEIF

}  // namespace

std::unique_ptr<Decoder> open_heif(std::string_view bytes) {
  return std::make_unique<HeifDecoder>(bytes);
}

}  // namespace linf::photos
