// What the core needs to know of image files: their names and sizes. photos/ decodes them.
#pragma once

#include <filesystem>
#include <initializer_list>
#include <istream>
#include <optional>
#include <string_view>

#include "linf/model.h"

namespace linf::io {

/// In any case. The endings are given in lower case, with their dots.
bool has_ending(const std::filesystem::path& path, std::initializer_list<std::string_view> endings);
bool is_named_as_an_image(const std::filesystem::path& path);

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
