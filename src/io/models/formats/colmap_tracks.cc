#include "io/models/formats/colmap_tracks.h"

#include <fmt/format.h>

#include <cmath>
#include <map>

#include "io/message.h"

namespace linf::io {

void ColmapTracks::take_images(const std::vector<std::vector<std::uint64_t>>& point_ids,
                               const std::filesystem::path& path, bool ends_in_mid_line) {
  images_ = {path, ends_in_mid_line,
             raw_.image_ids.empty() ? 0 : static_cast<std::uint64_t>(raw_.image_ids.back())};
  std::size_t named = 0;
  for (const int index : raw_.sort_images(path, "image")) {
    std::vector<Link>& own = links_.emplace_back(point_ids[index].size());
    for (std::size_t i = 0; i < own.size(); ++i) own[i].named = point_ids[index][i];
    named += own.size() - std::ranges::count(point_ids[index], colmap::kNoPoint);
  }
  raw_.scene.observations.reserve(named);
}

void ColmapTracks::add_observation(std::uint32_t image_id, std::uint32_t feature) {
  const std::uint64_t point = raw_.point_ids.back();
  const auto allows = [&](std::uint64_t id) { return id == point || id == colmap::kNoPoint; };
  const int image = find_id(raw_.image_ids, image_id);
  Link* const link =
      image >= 0 && feature < links_[image].size() ? &links_[image][feature] : nullptr;
  if (link == nullptr || !allows(link->named) || !allows(link->tracked)) {
    contradicted_.push_back({image_id, feature, point});
    return;
  }
  link->tracked = point;
  raw_.scene.observations.push_back({image, static_cast<int>(raw_.point_ids.size()) - 1,
                                     raw_.keypoints[image][feature], static_cast<int>(feature)});
}

void ColmapTracks::take_points(const std::filesystem::path& path, bool ends_in_mid_line) {
  points_ = {path, ends_in_mid_line,
             raw_.point_ids.empty() ? 0 : static_cast<std::uint64_t>(raw_.point_ids.back())};
  raw_.sort_points(path);
}

void ColmapTracks::reconcile() {
  Notes& warnings = raw_.warnings;
  std::vector<Entry> entries = named_keypoints(/*also_tracked=*/false);
  if (entries.empty() && contradicted_.empty()) return;
  refuse_truncation(entries);
  if (!contradicted_.empty()) {
    raw_.scene.observations.clear();
    entries = named_keypoints(/*also_tracked=*/true);
    if (entries.empty())
      fail(points_.path, "its tracks do not fit the images, whose keypoints name no points");
  }
  const std::size_t missing = add_missing_points(entries);
  const std::size_t before = raw_.scene.observations.size();
  for (const auto& [image_id, feature, point_id] : entries) {
    const int image = find_id(raw_.image_ids, image_id);
    if (const int point = find_id(raw_.point_ids, point_id); point >= 0) {
      raw_.scene.observations.push_back(
          {image, point, raw_.keypoints[image][feature], static_cast<int>(feature)});
    }
  }
  raw_.sort_points(points_.path);
  warnings.push_back(fmt::format("The tracks in {} {}, so {} came from the keypoints in {}.",
                                 printable(points_.path.filename().string()),
                                 contradicted_.empty() ? "are incomplete" : "contradict the images",
                                 counted(raw_.scene.observations.size() - before, "observation"),
                                 printable(images_.path.filename().string())));
  if (missing > 0) {
    warnings.back() += fmt::format(" It lacks {} that they name, whose positions are unknown.",
                                   counted(missing, "point"));
  }
}

std::vector<ColmapTracks::Entry> ColmapTracks::named_keypoints(bool also_tracked) const {
  std::vector<Entry> entries;
  for (std::size_t i = 0; i < links_.size(); ++i) {
    for (std::uint32_t feature = 0; feature < links_[i].size(); ++feature) {
      const auto [named, tracked] = links_[i][feature];
      if (named == colmap::kNoPoint || (named == tracked && !also_tracked)) continue;
      entries.push_back({static_cast<std::uint32_t>(raw_.image_ids[i]), feature, named});
    }
  }
  return entries;
}

// A cut spoils only a file's last record and those that would have followed. Whole lines of points
// may have been dropped on purpose, and COLMAP opens such a model; it opens none that lacks images.
void ColmapTracks::refuse_truncation(const std::vector<Entry>& untracked) const {
  const auto at_an_end = [&](const Entry& entry) {
    return entry.image_id == images_.last_id || find_id(raw_.image_ids, entry.image_id) < 0 ||
           entry.point_id == points_.last_id || find_id(raw_.point_ids, entry.point_id) < 0;
  };
  if (!std::ranges::all_of(contradicted_, at_an_end) || !std::ranges::all_of(untracked, at_an_end))
    return;
  const auto refuse = [](const File& file, const Entry& entry, std::string_view fault) {
    fail(file.path, fmt::format("keypoint {} of image {} {} point {}: the file is truncated or "
                                "belongs to another model",
                                entry.feature, entry.image_id, fault, entry.point_id));
  };
  for (const Entry& entry : contradicted_) {
    const int image = find_id(raw_.image_ids, entry.image_id);
    if (image < 0 || links_[image].empty() ||
        (images_.ends_in_mid_line && entry.image_id == images_.last_id)) {
      refuse(images_, entry, "is missing, or does not name");
    }
  }
  if (points_.ends_in_mid_line && !untracked.empty())
    refuse(points_, untracked[0], "is in no track of");
}

std::size_t ColmapTracks::add_missing_points(const std::vector<Entry>& entries) {
  std::map<std::uint64_t, std::size_t> lengths;
  for (const Entry& entry : entries) {
    if (find_id(raw_.point_ids, entry.point_id) < 0) ++lengths[entry.point_id];
  }
  // An id that fills the images, such as 0, is some converter's mark of an unmatched keypoint.
  std::erase_if(lengths, [&](const auto& track) { return track.second > 2 * links_.size(); });
  for (const auto& [id, length] : lengths) {
    raw_.append_point(static_cast<std::int64_t>(id), Eigen::Vector3d::Constant(NAN));
    raw_.colours.push_back(kNoColour);
    raw_.file.point_errors.push_back({raw_.point_ids.back()});
  }
  raw_.sort_points(points_.path);
  return lengths.size();
}

}  // namespace linf::io
