#include <tiffio.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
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

  /// libexif reads only a file's first 64 KB, and a TIFF's tags may be anywhere.
  ExifTags exif_tags() override {
    ExifTags tags;
    const auto add_texts = [&](std::initializer_list<int> wanted) {
      for (const int tag : wanted) {
        if (const char* const text = field<const char*>(tag)) tags.texts[tag] = text;
      }
    };
    const auto add_numbers = [&]<typename Value>(Value value, std::initializer_list<int> wanted) {
      for (const int tag : wanted) {
        if (LINF_FUNCTION_OF(libtiff(), TIFFGetField)(tiff_.get(), tag, &value) != 0)
          tags.numbers[tag] = {static_cast<double>(value)};
      }
    };
    // A fraction comes as a float or as a double, by libtiff's version. A float fills half the
    // room.
    const auto add_fractions = [&](std::initializer_list<int> wanted) {
      for (const int tag : wanted) {
        alignas(double) std::array<float, 2> room{0, NAN};
        if (LINF_FUNCTION_OF(libtiff(), TIFFGetField)(tiff_.get(), tag, room.data()) != 0)
          tags.numbers[tag] = {std::isnan(room[1]) ? room[0] : std::bit_cast<double>(room)};
      }
    };
    add_texts({TIFFTAG_MAKE, TIFFTAG_MODEL});
    add_numbers(std::uint16_t{}, {TIFFTAG_ORIENTATION});
    const auto exif = field<toff_t>(TIFFTAG_EXIFIFD);
    const auto gps = field<toff_t>(TIFFTAG_GPSIFD);
    if (exif != 0 && LINF_FUNCTION_OF(libtiff(), TIFFReadEXIFDirectory)(tiff_.get(), exif) != 0) {
      add_texts({EXIFTAG_DATETIMEORIGINAL, EXIFTAG_SUBSECTIMEORIGINAL, EXIFTAG_BODYSERIALNUMBER,
                 EXIFTAG_LENSMODEL});
      add_fractions({EXIFTAG_FOCALLENGTH, EXIFTAG_FOCALPLANEXRESOLUTION, EXIFTAG_DIGITALZOOMRATIO});
      add_numbers(std::uint16_t{},
                  {EXIFTAG_FOCALLENGTHIN35MMFILM, EXIFTAG_FOCALPLANERESOLUTIONUNIT});
      add_numbers(std::uint32_t{}, {EXIFTAG_PIXELXDIMENSION, EXIFTAG_PIXELYDIMENSION});
    }
    if (gps != 0 && LINF_FUNCTION_OF(libtiff(), TIFFReadGPSDirectory)(tiff_.get(), gps) != 0) {
      add_texts({GPSTAG_LATITUDEREF, GPSTAG_LONGITUDEREF, GPSTAG_STATUS});
      add_fractions({GPSTAG_ALTITUDE, GPSTAG_GPSHPOSITIONINGERROR});
      add_numbers(std::uint8_t{}, {GPSTAG_ALTITUDEREF});
      for (const int tag : {GPSTAG_LATITUDE, GPSTAG_LONGITUDE}) {
        if (const auto* const parts = field<const double*>(tag))
          tags.numbers[tag].assign(parts, parts + 3);
      }
    }
    if (LINF_FUNCTION_OF(libtiff(), TIFFSetDirectory)(tiff_.get(), 0) == 0) throw_damaged();
    return tags;
  }

 private:
  /// 0 if the file lacks it and it has no default.
  template <typename Value = std::uint16_t>
  [[nodiscard]] Value field(ttag_t tag) const {
    Value value{};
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
