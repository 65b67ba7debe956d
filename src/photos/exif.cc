#include "photos/exif.h"

#include <fmt/format.h>
#include <libexif/exif-data.h>

#include <algorithm>
#include <bit>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <memory>
#include <new>

#include "photos/decoders/decoder.h"

namespace linf::photos {
namespace {

void add_exif_entry(const ExifEntry& entry, ExifByteOrder order, ExifTags& tags) {
  const std::size_t width = exif_format_get_size(entry.format);
  if (entry.data == nullptr || width == 0) return;
  if (entry.format == EXIF_FORMAT_ASCII) {
    tags.texts[entry.tag].assign(entry.data, std::find(entry.data, entry.data + entry.size, 0));
    return;
  }
  const auto ratio = [](const auto& rational) {
    return static_cast<double>(rational.numerator) / rational.denominator;
  };
  std::vector<double>& numbers = tags.numbers[entry.tag];
  for (const unsigned char* at = entry.data; at + width <= entry.data + entry.size; at += width) {
    switch (entry.format) {
      case EXIF_FORMAT_BYTE:
        numbers.push_back(*at);
        break;
      case EXIF_FORMAT_SHORT:
        numbers.push_back(exif_get_short(at, order));
        break;
      case EXIF_FORMAT_LONG:
        numbers.push_back(exif_get_long(at, order));
        break;
      case EXIF_FORMAT_RATIONAL:
        numbers.push_back(ratio(exif_get_rational(at, order)));
        break;
      case EXIF_FORMAT_SRATIONAL:
        numbers.push_back(ratio(exif_get_srational(at, order)));
        break;
      case EXIF_FORMAT_DOUBLE: {  // Against the standard, but Pillow writes it.
        const std::uint64_t first = exif_get_long(at, order);
        const std::uint64_t second = exif_get_long(at + 4, order);
        numbers.push_back(std::bit_cast<double>(
            order == EXIF_BYTE_ORDER_INTEL ? second << 32 | first : first << 32 | second));
        break;
      }
      default:
        return;
    }
  }
}

std::string tag_text(const ExifTags& tags, int tag) {
  const auto found = tags.texts.find(tag);
  return found == tags.texts.end()
             ? ""
             : found->second.substr(0, found->second.find_last_not_of(' ') + 1);
}

/// NaN if it is absent, or a fraction with no denominator.
double tag_number(const ExifTags& tags, int tag, std::size_t index = 0) {
  const auto found = tags.numbers.find(tag);
  const bool is_given = found != tags.numbers.end() && index < found->second.size() &&
                        std::isfinite(found->second[index]);
  return is_given ? found->second[index] : NAN;
}

/// Of the image as the camera made it, whose diagonal has this many pixels.
double original_focal_length(const ExifTags& tags, double diagonal) {
  // The equivalent focal length gives the same angle across the diagonal of 36 by 24 mm.
  const double equivalent = tag_number(tags, EXIF_TAG_FOCAL_LENGTH_IN_35MM_FILM);
  if (equivalent > 0) return equivalent * diagonal / std::hypot(36, 24);
  const double unit = tag_number(tags, EXIF_TAG_FOCAL_PLANE_RESOLUTION_UNIT);
  const double millimetres = unit == 3 ? 10 : unit == 4 ? 1 : unit == 5 ? 1e-3 : 25.4;
  return tag_number(tags, EXIF_TAG_FOCAL_LENGTH) *
         tag_number(tags, EXIF_TAG_FOCAL_PLANE_X_RESOLUTION) / millimetres;
}

std::optional<double> focal_length_of(const ExifTags& tags, ImageSize size) {
  // Both in landscape, since an editor may have turned the pixels.
  const auto landscape = [](double a, double b) {
    return ImageSize{static_cast<int>(std::max(a, b)), static_cast<int>(std::min(a, b))};
  };
  const ImageSize stored = landscape(size.width, size.height);
  const double width = tag_number(tags, EXIF_TAG_PIXEL_X_DIMENSION);
  const double height = tag_number(tags, EXIF_TAG_PIXEL_Y_DIMENSION);
  const bool has_size = width >= 1 && height >= 1 && width * height <= kMaxImagePixels;
  const ImageSize original = has_size ? landscape(width, height) : stored;
  const double scale =
      std::max(1.0 * stored.width / original.width, 1.0 * stored.height / original.height);
  // A copy of another shape was cropped. Unless it kept one whole side, its scale is unknown.
  if (scale != 1 && !is_scaled_copy(stored, original)) return std::nullopt;
  const double focal_length =
      scale * original_focal_length(tags, std::hypot(original.width, original.height));
  // In image widths: from a circular fisheye to 3,600 mm on a full frame.
  constexpr double kShortest = 0.1;
  constexpr double kLongest = 100;
  const bool is_credible =
      focal_length >= kShortest * stored.width && focal_length <= kLongest * stored.width;
  return is_credible ? std::optional(focal_length) : std::nullopt;
}

std::optional<double> time_of(const ExifTags& tags) {
  int year = 0;
  unsigned month = 0, day = 0, hour = 0, minute = 0, second = 0;
  if (std::sscanf(tag_text(tags, EXIF_TAG_DATE_TIME_ORIGINAL).c_str(),
                  "%4d%*c%2u%*c%2u%*c%2u:%2u:%2u", &year, &month, &day, &hour, &minute,
                  &second) != 6)
    return std::nullopt;
  const std::chrono::year_month_day date{std::chrono::year(year), std::chrono::month(month),
                                         std::chrono::day(day)};
  if (!date.ok()) return std::nullopt;
  double time =
      86400.0 * static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count()) +
      3600.0 * hour + 60.0 * minute + second;
  double place = 1;
  for (const char digit : tag_text(tags, EXIF_TAG_SUB_SEC_TIME_ORIGINAL)) {
    if (digit >= '0' && digit <= '9') time += (digit - '0') * (place /= 10);
  }
  return time;
}

/// Some cameras leave out the seconds, or write them as 0/0.
double degrees_of(const ExifTags& tags, int tag, int hemisphere_tag, char negative) {
  const double degrees = tag_number(tags, tag) + std::fmax(tag_number(tags, tag, 1), 0) / 60 +
                         std::fmax(tag_number(tags, tag, 2), 0) / 3600;
  return tag_text(tags, hemisphere_tag).starts_with(negative) ? -degrees : degrees;
}

void add_position(const ExifTags& tags, Exif& exif) {
  const double latitude = degrees_of(tags, EXIF_TAG_GPS_LATITUDE, EXIF_TAG_GPS_LATITUDE_REF, 'S');
  const double longitude =
      degrees_of(tags, EXIF_TAG_GPS_LONGITUDE, EXIF_TAG_GPS_LONGITUDE_REF, 'W');
  // Without a fix, a receiver writes zeros or the status "void".
  const bool has_fix =
      (latitude != 0 || longitude != 0) && tag_text(tags, EXIF_TAG_GPS_STATUS) != "V";
  if (!(has_fix && std::abs(latitude) <= 90 && std::abs(longitude) <= 180)) return;
  const double altitude = tag_number(tags, EXIF_TAG_GPS_ALTITUDE);
  const bool is_below_sea = tag_number(tags, EXIF_TAG_GPS_ALTITUDE_REF) == 1;
  exif.has_altitude = !std::isnan(altitude);
  exif.position = {latitude, longitude,
                   !exif.has_altitude ? 0
                   : is_below_sea     ? -std::abs(altitude)
                                      : altitude};
  if (const double error = tag_number(tags, EXIF_TAG_GPS_H_POSITIONING_ERROR); error > 0)
    exif.position_error = error;
}

}  // namespace

ExifTags parse_exif_block(std::string_view block) {
  if (block.empty()) return {};
  const std::string prefixed =
      std::string("Exif\0\0", block.starts_with("Exif") ? 0 : 6).append(block);
  const std::unique_ptr<ExifData, void (*)(ExifData*)> data(exif_data_new(), exif_data_unref);
  if (!data) throw std::bad_alloc();
  // Otherwise libexif makes up the tags that the standard demands.
  exif_data_unset_option(data.get(), EXIF_DATA_OPTION_FOLLOW_SPECIFICATION);
  exif_data_load_data(data.get(), unsigned_bytes(prefixed), static_cast<unsigned>(prefixed.size()));
  ExifTags tags;
  for (const ExifIfd directory : {EXIF_IFD_0, EXIF_IFD_EXIF, EXIF_IFD_GPS}) {
    const ExifContent& content = *data->ifd[directory];
    for (unsigned i = 0; i < content.count; ++i)
      add_exif_entry(*content.entries[i], exif_data_get_byte_order(data.get()), tags);
  }
  return tags;
}

Exif interpret_exif(const ExifTags& tags, ImageSize size) {
  Exif exif{.focal_length = focal_length_of(tags, size), .time = time_of(tags)};
  for (const int tag :
       {EXIF_TAG_MAKE, EXIF_TAG_MODEL, EXIF_TAG_BODY_SERIAL_NUMBER, EXIF_TAG_LENS_MODEL}) {
    if (const std::string text = tag_text(tags, tag); !text.empty())
      exif.device += (exif.device.empty() ? "" : " ") + text;
  }
  // fmax ignores the NaN of an absent tag. No digital zoom is written as 0 or as 1.
  exif.zoom =
      fmt::format("{:.4g} mm x {:.3g}", std::fmax(tag_number(tags, EXIF_TAG_FOCAL_LENGTH), 0),
                  std::fmax(tag_number(tags, EXIF_TAG_DIGITAL_ZOOM_RATIO), 1));
  if (const double orientation = tag_number(tags, EXIF_TAG_ORIENTATION);
      orientation >= 1 && orientation <= 8)
    exif.orientation = static_cast<int>(orientation);
  add_position(tags, exif);
  return exif;
}

}  // namespace linf::photos
