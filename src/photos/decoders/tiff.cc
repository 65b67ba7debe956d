#include <tiffio.h>

#include <algorithm>
#include <array>
#include <vector>

#include "base/os/shared_library.h"
#include "photos/decoders/decoder.h"

namespace linf::photos {
namespace {

const SharedLibrary& libtiff() {
  static const SharedLibrary library = [] {
    SharedLibrary loaded("tiff", {6, 5}, "libtiff6", "reading TIFF");
    // Otherwise it prints.
    LINF_FUNCTION_OF(loaded, TIFFSetErrorHandler)(nullptr);
    LINF_FUNCTION_OF(loaded, TIFFSetWarningHandler)(nullptr);
    return loaded;
  }();
  return library;
}

/// Bytes in memory, with the functions through which libtiff reads them.
struct TiffSource {
  std::string_view bytes;
  toff_t position = 0;

  static TiffSource& of(thandle_t handle) { return *static_cast<TiffSource*>(handle); }
  static toff_t size(thandle_t handle) { return of(handle).bytes.size(); }
  static int close(thandle_t /*handle*/) { return 0; }

  static tmsize_t read(thandle_t handle, void* to, tmsize_t count) {
    auto& [bytes, position] = of(handle);
    if (position > bytes.size()) return 0;
    const std::size_t copied = bytes.copy(static_cast<char*>(to), count, position);
    position += copied;
    return static_cast<tmsize_t>(copied);
  }

  static toff_t seek(thandle_t handle, toff_t offset, int from) {
    auto& [bytes, position] = of(handle);
    return position = offset + (from == SEEK_CUR ? position : from == SEEK_END ? bytes.size() : 0);
  }
};

class TiffDecoder : public Decoder {
 public:
  explicit TiffDecoder(std::string_view bytes)
      : source_{bytes},
        tiff_(LINF_FUNCTION_OF(libtiff(), TIFFClientOpen)(
                  "", "r", &source_, TiffSource::read, TiffSource::read, TiffSource::seek,
                  TiffSource::close, TiffSource::size, nullptr, nullptr),
              LINF_FUNCTION_OF(libtiff(), TIFFClose)) {
    if (!tiff_) throw_damaged();
    size = {static_cast<int>(field<std::uint32_t>(TIFFTAG_IMAGEWIDTH)),
            static_cast<int>(field<std::uint32_t>(TIFFTAG_IMAGELENGTH))};
  }

  Raster decode(const DecodeOptions& /*options*/) override {
    const int channels = field(TIFFTAG_SAMPLESPERPIXEL);
    const bool has_plain_16_bit_rows =
        field(TIFFTAG_BITSPERSAMPLE) == 16 && field(TIFFTAG_SAMPLEFORMAT) == SAMPLEFORMAT_UINT &&
        field<std::uint32_t>(TIFFTAG_TILEWIDTH) == 0 &&
        field(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_CONTIG &&
        ((channels == 1 && field(TIFFTAG_PHOTOMETRIC) == PHOTOMETRIC_MINISBLACK) ||
         (channels == 3 && field(TIFFTAG_PHOTOMETRIC) == PHOTOMETRIC_RGB));
    return has_plain_16_bit_rows ? decode_16_bits(channels) : decode_rgba();
  }

 private:
  /// 0 if the file lacks it and it has no default.
  template <typename Value = std::uint16_t>
  [[nodiscard]] Value field(ttag_t tag) const {
    Value value = 0;
    LINF_FUNCTION_OF(libtiff(), TIFFGetFieldDefaulted)(tiff_.get(), tag, &value);
    return value;
  }

  /// libtiff's own conversion keeps the high byte, which is nearly black if only 12 bits are used.
  [[nodiscard]] Raster decode_16_bits(int channels) const {
    const auto read_row = LINF_FUNCTION_OF(libtiff(), TIFFReadScanline);
    const std::size_t row_size = static_cast<std::size_t>(size.width) * channels;
    std::vector<std::uint16_t> samples(row_size * size.height);
    for (int y = 0; y < size.height; ++y) {
      if (read_row(tiff_.get(), &samples[y * row_size], y, 0) < 0) throw_damaged();
    }
    return to_8_bits(size, channels, samples);
  }

  [[nodiscard]] Raster decode_rgba() const {
    std::array<char, 1024> refusal{};
    if (LINF_FUNCTION_OF(libtiff(), TIFFRGBAImageOK)(tiff_.get(), refusal.data()) == 0)
      throw_damaged(refusal.data());
    std::vector<std::uint32_t> pixels(static_cast<std::size_t>(size.width) * size.height);
    // Asked for the file's own orientation, it leaves the pixels as they are stored.
    if (LINF_FUNCTION_OF(libtiff(), TIFFReadRGBAImageOriented)(
            tiff_.get(), size.width, size.height, pixels.data(), field(TIFFTAG_ORIENTATION),
            /*stop_on_error=*/1) == 0)
      throw_damaged();
    Raster raster = blank_raster(size, 4);
    for (std::size_t i = 0; i < raster.samples.size(); ++i)
      raster.samples[i] = static_cast<std::uint8_t>(pixels[i / 4] >> (8 * (i % 4)));
    return raster;
  }

  TiffSource source_;
  std::unique_ptr<TIFF, void (*)(TIFF*)> tiff_;
};

}  // namespace

std::unique_ptr<Decoder> open_tiff(std::string_view bytes) {
  return std::make_unique<TiffDecoder>(bytes);
}

}  // namespace linf::photos
