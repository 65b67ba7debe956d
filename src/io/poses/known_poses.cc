// The poses and positions that a reconstruction may be given.
#include <fmt/format.h>

#include "io/database/intrinsics.h"
#include "io/message.h"
#include "io/poses/pose_file.h"
#include "io/tables/position_table.h"

namespace linf {
namespace io {
namespace {

ImageKeys keys_of(const Database& database) {
  database.validate();
  return ImageKeys(database);
}

/// A COLMAP model's lenses belong with its poses. Another format's may be approximate, so they
/// replace only a lens whose focal length is a guess.
void adopt_lenses(const Database& database, const FoundPoses& found, KnownPoses& known) {
  std::vector<std::vector<const Intrinsics*>> offered(database.intrinsics.size());
  for (std::size_t image = 0; image < found.lenses.size(); ++image) {
    if (const auto& record = found.lenses[image])
      offered[database.images[image].intrinsics].push_back(&*record);
  }
  for (std::size_t i = 0; i < offered.size(); ++i) {
    Intrinsics& own = known.intrinsics[i];
    if (offered[i].empty() || (own.has_focal_prior && !found.is_colmap)) continue;
    const Intrinsics& first = *offered[i].front();
    const Lens lens = lens_of(first);
    const LensLayout* const layout =
        found.is_colmap ? &layout_of(first) : oldest_layout(Format::colmap_binary, lens);
    const bool suits =
        std::ranges::all_of(offered[i], [&](auto* other) { return lens_of(*other) == lens; }) &&
        first.width == own.width && first.height == own.height && layout != nullptr;
    if (!suits) {
      known.warnings.push_back(fmt::format(
          "Camera {} keeps the database's lens: the poses give it another size, or several lenses.",
          own.id));
    } else if (!layout->terms.empty()) {
      own = with_lens(own, *layout, lens);
      own.has_focal_prior = true;
    }
  }
}

}  // namespace
}  // namespace io

KnownPoses read_known_poses(const std::filesystem::path& path, const Database& database,
                            const RotationOptions& options) {
  return io::with_file_errors(path, [&] {
    KnownPoses known{.intrinsics = database.intrinsics};
    const io::FoundPoses found =
        io::read_poses(path, io::keys_of(database), options, known.warnings);
    for (int image = 0; image < std::ssize(found.poses); ++image) {
      if (const auto& pose = found.poses[image])
        known.poses.push_back({image, pose->quaternion(), pose->translation()});
    }
    io::adopt_lenses(database, found, known);
    return known;
  });
}

std::vector<PositionPrior> read_position_priors(const std::filesystem::path& path,
                                                const Database& database,
                                                std::vector<std::string>* warnings) {
  std::vector<std::string> unheard;
  return io::with_file_errors(path, [&] {
    std::vector<PositionPrior> priors;
    for (const io::PositionRow& row :
         io::read_positions(path, io::keys_of(database), io::Spread::deviation,
                            warnings != nullptr ? *warnings : unheard)) {
      priors.push_back(
          {row.image, row.position, row.spread.cwiseAbs2().asDiagonal(), row.is_geographic});
    }
    return priors;
  });
}

}  // namespace linf
