// What a photograph's EXIF says of its camera, time and place. A value that makes no sense is
// unset.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "linf/geography.h"
#include "linf/model.h"

namespace linf::photos {

/// By tag number, from the main, Exif and GPS directories, whose numbers all differ.
struct ExifTags {
  std::map<int, std::string> texts;
  std::map<int, std::vector<double>> numbers;
};

/// From a block as JPEG, PNG, WebP and HEIC hold it, with or without its "Exif" prefix.
[[nodiscard]] ExifTags parse_exif_block(std::string_view block);

struct Exif {
  /// The make, model, serial number and lens. Empty if it names none.
  std::string device;
  /// The focal length in millimetres and the digital zoom, as text. Equal where the zoom is.
  std::string zoom;
  /// In the image's pixels, also where it is a scaled copy.
  std::optional<double> focal_length;
  /// From 1 to 8. 1 is upright, and 6 is to be turned clockwise for display.
  std::optional<int> orientation;
  /// In seconds since 1970, by the camera's clock.
  std::optional<double> time;
  /// Its altitude is 0 unless `has_altitude`.
  std::optional<GeographicPosition> position;
  bool has_altitude = false;
  /// The receiver's own estimate of its horizontal error, in metres.
  std::optional<double> position_error;
};

[[nodiscard]] Exif interpret_exif(const ExifTags& tags, ImageSize size);

}  // namespace linf::photos
