// The coordinate system that a table of positions names above its rows, as OpenDroneMap's geo.txt
// and Metashape's export do. Only its kind and its units are found: nothing is reprojected.
#pragma once

#include <optional>
#include <string>

#include "io/input_file.h"

namespace linf::io {

struct CoordinateSystem {
  /// A map projection counts as Cartesian, unless it stretches lengths as Mercator's does.
  enum class Kind { unknown, geographic, cartesian };

  Kind kind = Kind::unknown;
  /// In metres.
  double horizontal_unit = 1;
  double vertical_unit = 1;
  /// As the file has it.
  std::string text{};
  /// It stands alone on its line, in no comment, so the rows are those of geo.txt.
  bool opens_geo_file = false;
};

/// An EPSG code, a PROJ string, WKT or "WGS84 UTM 32N". Its line in the file is made blank.
[[nodiscard]] std::optional<CoordinateSystem> take_coordinate_system(InputFile& file);

}  // namespace linf::io
