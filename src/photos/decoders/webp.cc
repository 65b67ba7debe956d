#include <webp/decode.h>
#include <webp/demux.h>

#include "photos/decoders/decoder.h"

namespace linf::photos {
namespace {

class WebpDecoder : public Decoder {
 public:
  explicit WebpDecoder(std::string_view bytes) : bytes_(bytes) {
    if (WebPGetFeatures(unsigned_bytes(bytes), bytes.size(), &features_) != VP8_STATUS_OK)
      throw_damaged();
    if (features_.has_animation != 0) throw_damaged("it is an animation");
    size = {features_.width, features_.height};
  }

  Raster decode(const DecodeOptions& /*options*/) override {
    const bool has_alpha = features_.has_alpha != 0;
    Raster raster = blank_raster(size, has_alpha ? 4 : 3);
    const auto decode_into = has_alpha ? WebPDecodeRGBAInto : WebPDecodeRGBInto;
    if (decode_into(unsigned_bytes(bytes_), bytes_.size(), raster.samples.data(),
                    raster.samples.size(), raster.width * raster.channels) == nullptr)
      throw_damaged();
    return raster;
  }

  ExifTags exif_tags() override {
    const WebPData data{unsigned_bytes(bytes_), bytes_.size()};
    const std::unique_ptr<WebPDemuxer, void (*)(WebPDemuxer*)> chunks(WebPDemux(&data),
                                                                      WebPDemuxDelete);
    WebPChunkIterator found{};
    if (!chunks || WebPDemuxGetChunk(chunks.get(), "EXIF", 1, &found) == 0) return {};
    return parse_exif_block(bytes_at(found.chunk.bytes, found.chunk.size));
  }

 private:
  std::string_view bytes_;
  WebPBitstreamFeatures features_{};
};

}  // namespace

std::unique_ptr<Decoder> open_webp(std::string_view bytes) {
  return std::make_unique<WebpDecoder>(bytes);
}

}  // namespace linf::photos
