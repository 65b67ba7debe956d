#include "io/database/intrinsics.h"

#include <fmt/format.h>

#include <cmath>
#include <set>
#include <utility>

#include "io/database/priors.h"
#include "io/input_limits.h"
#include "io/message.h"
#include "io/models/lens_layouts.h"
#include "linf/error.h"

namespace linf {
namespace io {
namespace {

/// -1 for a name that COLMAP does not have.
int layout_named(std::string_view name) {
  const auto layouts = lens_layouts(Format::colmap_binary);
  const auto found = std::ranges::find(layouts, name, &LensLayout::name);
  return found == layouts.end() ? -1 : static_cast<int>(found - layouts.begin());
}

template <typename Record>
void require_ascending_ids(const std::vector<Record>& records, std::string_view what) {
  for (std::int64_t last = -1; const Record& record : records) {
    if (std::exchange(last, record.id) < record.id && record.id < kPairBase) continue;
    throw Error(fmt::format("the ids of the {} must ascend, from 0 to below {}, but one is {}",
                            what, kPairBase, record.id));
  }
}

void validate_image(const Database& database, const DatabaseImage& image) {
  if (image.intrinsics < 0 || image.intrinsics >= std::ssize(database.intrinsics)) {
    throw Error(fmt::format("image {} names the intrinsics {}, but there are {}, counted from 0",
                            image.id, image.intrinsics, database.intrinsics.size()));
  }
  for (std::size_t i = 0; i < image.keypoints.size(); ++i) {
    if (image.keypoints[i].allFinite()) continue;
    throw Error(fmt::format("keypoint {} of image {} is not finite", i, image.id));
  }
}

void validate_pair(const Database& database, std::size_t index) {
  const ImagePair& pair = database.pairs[index];
  if (pair.first == pair.second || std::min(pair.first, pair.second) < 0 ||
      std::max(pair.first, pair.second) >= std::ssize(database.images)) {
    throw Error(fmt::format("pair {} must join two of the {} images, not {} and {}", index,
                            database.images.size(), pair.first, pair.second));
  }
  const std::size_t in_first = database.images[pair.first].keypoints.size();
  const std::size_t in_second = database.images[pair.second].keypoints.size();
  for (const auto& [first, second] : pair.matches) {
    if (static_cast<std::size_t>(first) < in_first && static_cast<std::size_t>(second) < in_second)
      continue;
    throw Error(
        fmt::format("pair {} matches the keypoints {} and {}, but its images have {} and {}", index,
                    first, second, in_first, in_second));
  }
}

}  // namespace

std::string defect_of(const Intrinsics& intrinsics) {
  const int index = layout_named(intrinsics.model);
  if (index < 0)
    return fmt::format("{} is not a lens model of COLMAP's", excerpt(intrinsics.model));
  const LensLayout& layout = lens_layouts(Format::colmap_binary)[index];
  if (intrinsics.parameters.size() != layout.parameter_count()) {
    return fmt::format("{} has the parameters {}, and not {}", layout.name, layout.parameters,
                       counted(intrinsics.parameters.size(), "number"));
  }
  if (!std::ranges::all_of(intrinsics.parameters, [](double x) { return std::isfinite(x); })) {
    return "a parameter is not finite";
  }
  const Lens lens = record_of(intrinsics).lens;
  if (!(lens[Term::fx] > 0 && lens[Term::fy] > 0)) return "the focal length must be positive";
  if (intrinsics.width <= 0 || intrinsics.height <= 0) return "the image size must be positive";
  return {};
}

LensRecord record_of(const Intrinsics& intrinsics) {
  const int layout = layout_named(intrinsics.model);
  return {static_cast<std::uint32_t>(intrinsics.id),
          lens_layouts(Format::colmap_binary)[layout].lens_from(intrinsics.parameters), layout,
          static_cast<std::uint64_t>(intrinsics.width),
          static_cast<std::uint64_t>(intrinsics.height)};
}

Intrinsics with_lens(Intrinsics intrinsics, const Lens& lens) {
  const LensLayout& layout = lens_layouts(Format::colmap_binary)[layout_named(intrinsics.model)];
  for (std::size_t i = 0; const Term term : layout.terms) intrinsics.parameters[i++] = lens[term];
  return intrinsics;
}

}  // namespace io

void Database::validate() const {
  io::require_ascending_ids(intrinsics, "intrinsics");
  io::require_ascending_ids(images, "images");
  for (const Intrinsics& lens : intrinsics) {
    const std::string defect = io::defect_of(lens);
    if (!defect.empty()) throw Error(fmt::format("the intrinsics with id {}: {}", lens.id, defect));
  }
  std::size_t keypoints = 0;
  for (const DatabaseImage& image : images) {
    io::validate_image(*this, image);
    keypoints += image.keypoints.size();
  }
  if (keypoints > io::kMaxCount)
    throw Error(fmt::format("there are over {} keypoints", io::kMaxCount));
  io::validate_priors_and_rigs(*this);
  std::set<std::pair<int, int>> seen;
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    io::validate_pair(*this, i);
    if (seen.insert(std::minmax(pairs[i].first, pairs[i].second)).second) continue;
    throw Error(fmt::format("pair {} joins the same images as an earlier one", i));
  }
}

}  // namespace linf
