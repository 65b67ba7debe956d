#include "io/tables/position_table.h"

#include <fmt/format.h>

#include <Eigen/Geometry>
#include <cmath>

#include "base/quantile.h"
#include "io/message.h"
#include "linf/tables.h"
#include "scene/geography.h"
#include "scene/rotation.h"

namespace linf {
namespace io {
namespace {

/// Rotations are never changed, so the model's axes must be the table's. Its stored centres tell.
void check_geographic_axes(const std::filesystem::path& path, const Scene& scene,
                           const std::vector<CentreBox>& boxes,
                           std::vector<std::string>& warnings) {
  constexpr double kMostDegrees = 30;
  const double degrees = sampled_quantile(boxes.size(), 0.5, [&](std::size_t i) {
    const CentreBox& a = boxes[i];
    const CentreBox& b = boxes[(i + boxes.size() / 2) % boxes.size()];
    const Eigen::Vector3d stored =
        scene.cameras[a.camera].centre() - scene.cameras[b.camera].centre();
    const Eigen::Vector3d given = (a.min + a.max - b.min - b.max) / 2;
    const bool tells = stored.norm() > 0 && given.norm() > (a.max - a.min).norm();
    return tells ? std::atan2(stored.cross(given).norm(), stored.dot(given)) / kDegree
                 : std::nan("");
  });
  if (!std::isfinite(degrees)) {
    warnings.emplace_back(
        "The model's axes are taken to be east, north and up, as latitude and longitude require.");
  } else if (degrees > kMostDegrees) {
    fail(path,
         fmt::format(
             "Latitude and longitude are degrees, which need a model whose axes are east, north "
             "and up, and this "
             "one's are {:.0f} degrees off. 'linf reconstruct --positions' makes such a model",
             degrees));
  }
}

}  // namespace

std::vector<PositionRow> read_positions(const std::filesystem::path& path, ImageKeys keys,
                                        Spread kind, std::vector<std::string>& warnings) {
  std::vector<std::string_view> layouts{"x y z half_width", "x y z hx hy hz",
                                        "!latitude longitude altitude half_width",
                                        "!latitude longitude altitude hx hy hz"};
  if (kind == Spread::deviation)
    layouts.insert(layouts.end(), {"x y z", "!latitude longitude altitude"});
  std::vector<PositionRow> rows;
  for (Table table(path, layouts, keys.is_name()); table.next();) {
    const Row& row = table.row();
    PositionRow place{0, Eigen::Vector3d(row.values.data()), Eigen::Vector3d::Ones(),
                      table.header() && table.header()->opens_with == "latitude"};
    if (row.values.size() == 4) place.spread.setConstant(row.values[3]);
    if (row.values.size() == 6) place.spread = Eigen::Vector3d(&row.values[3]);
    if (kind == Spread::half_width && place.spread.minCoeff() < 0)
      row.fail("a half width must not be negative");
    if (kind == Spread::deviation && !(place.spread.minCoeff() > 0))
      row.fail("a deviation must be positive");
    if (!(place.position.cwiseAbs() + place.spread).allFinite()) row.fail("the box is not finite");
    const std::string defect =
        place.is_geographic ? linf::defect_of(geographic(place.position)) : "";
    if (!defect.empty()) row.fail(defect);
    place.image = keys.take(row);
    if (place.image >= 0) rows.push_back(place);
  }
  keys.finish(path, warnings);
  return rows;
}

}  // namespace io

std::vector<CentreBox> read_centre_boxes(const std::filesystem::path& path, const Model& model,
                                         std::vector<std::string>* warnings) {
  std::optional<GeographicPosition> origin = model.origin;
  return read_centre_boxes(path, model, origin, warnings);
}

std::vector<CentreBox> read_centre_boxes(const std::filesystem::path& path, const Model& model,
                                         std::optional<GeographicPosition>& origin,
                                         std::vector<std::string>* warnings) {
  std::vector<std::string> unheard;
  return io::with_file_errors(path, [&] {
    std::vector<CentreBox> boxes;
    const bool had_origin = origin.has_value();
    for (io::PositionRow row :
         io::read_positions(path, io::ImageKeys(model), io::Spread::half_width,
                            warnings != nullptr ? *warnings : unheard)) {
      if (row.is_geographic) {
        if (!origin) origin = geographic(row.position);
        row.position = local_position(geographic(row.position), *origin);
      }
      boxes.push_back({row.image, row.position - row.spread, row.position + row.spread});
    }
    if (origin && !had_origin)
      io::check_geographic_axes(path, model.scene, boxes,
                                warnings != nullptr ? *warnings : unheard);
    return boxes;
  });
}

}  // namespace linf
