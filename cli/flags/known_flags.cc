#include "flags/known_flags.h"

#include "flags/model_flags.h"
#include "linf/tables.h"

namespace linf::cli {

void KnownFlags::declare(Flags& flags) {
  flags.group("Known positions");
  flags.option("--fixed-cameras", "LIST", "Keep these centres: image names or numbers, as in 0,4-7",
               [this](const std::string& list) { fixed_cameras_.push_back(list); });
  flags.option("--fixed-points", "LIST", "Keep these points, counted from 0",
               [this](const std::string& list) { fixed_points_.push_back(list); });
  flags.value("--centre-boxes", "FILE", centre_boxes_,
              "Keep centres in boxes, as from GPS: rows 'name x y z half_width'");
  flags.toggle("--rigs", "Keep the offsets within the model's rigs, as solve does by default",
               [this] { rigs_ = true; });
  flags.toggle("--no-rigs", "Let the cameras of a rig move apart", [this] { rigs_ = false; });
}

bool KnownFlags::any_given() const {
  return !fixed_cameras_.empty() || !fixed_points_.empty() || centre_boxes_ || rigs_.has_value();
}

KnownPositions KnownFlags::read(Model& model, Console& console) const {
  KnownPositions known;
  known.fixed_cameras =
      select("--fixed-cameras", fixed_cameras_, model.scene.cameras.size(), model.image_names);
  known.fixed_points = select("--fixed-points", fixed_points_, model.scene.points.size());
  if (centre_boxes_) {
    std::vector<std::string> warnings;
    known.centre_boxes = read_centre_boxes(*centre_boxes_, model, model.origin, &warnings);
    console.warn(warnings);
  }
  if (rigs_.value_or(true)) known.rig_links = model.rig_links;
  return known;
}

}  // namespace linf::cli
