// What can be said of the lenses before any image is mapped.
#include <algorithm>
#include <map>

#include "mapper/lens_choice/lens_changes.h"
#include "mapper/lens_choice/lens_models.h"
#include "mapper/lens_choice/revision.h"
#include "mapper/lenses.h"

namespace linf {
namespace {

std::vector<Intrinsics> with_model(std::vector<Intrinsics> lenses, std::string_view model) {
  for (Intrinsics& lens : lenses) {
    if (lens.model == model) continue;
    // A guess or an EXIF tag says nothing of how the rays bend.
    const Lens known = lens_of(lens);
    lens = known == known.undistorted() && !known.is_wide() ? plain_lens(lens, model)
                                                            : fitted_lens(lens, model);
  }
  return lenses;
}

}  // namespace

std::optional<Database> prepare_lenses(const Database& database, const ModelOptions& options,
                                       std::vector<std::string>& warnings) {
  if (options.lens == "keep") return {};
  std::map<int, std::vector<int>> turned;  // By lens.
  for (int i = 0; i < std::ssize(database.images); ++i) {
    const DatabaseImage& image = database.images[i];
    if (is_turned(database, image) && !is_on_rig(database, image.intrinsics))
      turned[image.intrinsics].push_back(i);
  }
  if (options.lens == "auto" && turned.empty()) return {};
  Database changed = database;
  for (const auto& [lens, images] : turned) {
    add_camera_for(images, on_its_side(database.intrinsics[lens]), changed);
  }
  describe_turned_images(database, changed, warnings);
  if (options.lens == "auto") return changed;
  changed.intrinsics = with_model(std::move(changed.intrinsics), options.lens);
  return changed;
}

void use_named_lens(const LensOptions& options, Model& model) {
  if (options.lens != "auto" && options.lens != "keep")
    model.set_intrinsics(with_model(model.intrinsics, options.lens));
}

}  // namespace linf
