// The size of an image, for the model readers. Decoding is the job of photos/.
#pragma once

#include <filesystem>
#include <istream>
#include <optional>

#include "linf/model.h"

namespace linf::io {

/// The size of a JPEG, PNG, BMP, PGM or PPM image as stored, before any EXIF orientation. 0 by 0
/// for any other file, or none.
ImageSize read_image_size(const std::filesystem::path& path);

struct PnmHeader {
  ImageSize size;
  int channels = 1;
  int white = 255;
  /// The samples are decimal numbers, and not bytes.
  bool is_text = false;
};

/// Of a PGM or PPM image. It leaves the stream at the first sample.
std::optional<PnmHeader> read_pnm_header(std::istream& in);

}  // namespace linf::io
