// What each image format provides. Errors give only the cause: ImageFile adds the file's name.
#pragma once

#include <csetjmp>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "photos/image_file.h"

namespace linf::photos {

class Decoder {
 public:
  Decoder() = default;
  Decoder(const Decoder&) = delete;
  virtual ~Decoder() = default;

  /// Grey or RGB, as is quickest, and then any alpha: from 1 to 4 channels.
  [[nodiscard]] virtual Raster decode(const DecodeOptions& options) = 0;

  /// Empty if there is no EXIF.
  [[nodiscard]] virtual ExifTags exif_tags() { return {}; }

  ImageSize size;
  /// Set by decode(). See DecodedImage.
  int reduction = 1;
};

/// These read the header. The bytes must outlive the decoder.
[[nodiscard]] std::unique_ptr<Decoder> open_jpeg(std::string_view bytes);
[[nodiscard]] std::unique_ptr<Decoder> open_png(std::string_view bytes);
[[nodiscard]] std::unique_ptr<Decoder> open_webp(std::string_view bytes);
[[nodiscard]] std::unique_ptr<Decoder> open_tiff(std::string_view bytes);
[[nodiscard]] std::unique_ptr<Decoder> open_heif(std::string_view bytes);
[[nodiscard]] std::unique_ptr<Decoder> open_bmp(std::string_view bytes);
[[nodiscard]] std::unique_ptr<Decoder> open_pnm(std::string_view bytes);

[[noreturn]] void throw_damaged(std::string_view detail = {});

[[nodiscard]] Raster blank_raster(ImageSize size, int channels);

/// Scales samples of up to 16 bits so that `white` becomes 255.
[[nodiscard]] Raster to_8_bits(ImageSize size, int channels, std::span<const std::uint16_t> samples,
                               int white = 65535);

[[nodiscard]] inline std::string_view bytes_at(const std::uint8_t* start, std::size_t count) {
  return {reinterpret_cast<const char*>(start), count};
}

[[nodiscard]] inline const std::uint8_t* unsigned_bytes(std::string_view bytes) {
  return reinterpret_cast<const std::uint8_t*>(bytes.data());
}

/// Turns the errors of libjpeg and libpng, whose handlers must not return, into exceptions.
class ErrorJump {
 public:
  /// A jump skips destructors, so `calls` must make no object that has one.
  template <typename Calls>
  void guard(const Calls& calls) {
    if (setjmp(target_) != 0) throw_damaged(message_);
    calls();
  }

  [[noreturn]] void jump(const char* message) {
    message_ = message;
    std::longjmp(target_, 1);
  }

 private:
  std::jmp_buf target_{};
  std::string message_;
};

}  // namespace linf::photos
