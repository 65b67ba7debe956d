#include "io/database/intrinsics.h"

#include <fmt/format.h>

#include <cmath>
#include <set>
#include <utility>

#include "io/database/priors.h"
#include "io/input_limits.h"
#include "io/message.h"
#include "linf/error.h"

namespace linf {
namespace io {
namespace {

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

std::string database_defect_of(const Intrinsics& intrinsics) {
  if (layout_index(Format::colmap_binary, intrinsics.model) < 0)
    return fmt::format("{} is not a lens model of COLMAP's", excerpt(intrinsics.model));
  std::string defect = defect_of(intrinsics);
  if (defect.empty() && std::min(intrinsics.width, intrinsics.height) == 0)
    defect = "the image size must be positive";
  return defect;
}

}  // namespace io

void Database::validate() const {
  io::require_ascending_ids(intrinsics, "intrinsics");
  io::require_ascending_ids(images, "images");
  for (const Intrinsics& lens : intrinsics) {
    const std::string defect = io::database_defect_of(lens);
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
