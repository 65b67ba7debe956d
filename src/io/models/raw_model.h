// A Model as a file has it. A reader fills one, and `model_from` undistorts it. `convert` makes one
// for a writer. So no format knows of another, nor of the edits between.
#pragma once

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "base/groups.h"
#include "linf/model.h"
#include "scene/format_extras.h"
#include "scene/intrinsics.h"
#include "scene/pose.h"
#include "scene/records.h"

namespace linf::io {

/// Sentences for the user: what a reader could not use, or a writer could not keep.
using Notes = std::vector<std::string>;

/// It differs from a finished Model in these ways:
/// - Every image of the file is in it, registered or not. An unregistered one may have the lens -1.
/// - `scene.cameras` is empty, and the poses are `stored_poses`.
/// - An observation has its raw pixel, and `keypoint` is the file's number for the feature. Only
///   COLMAP has `keypoints`.
/// - Images always have ids and names, if only empty ones, and points have ids.
struct RawModel : Model {
  explicit RawModel(Format of) { format = file.format = of; }
  explicit RawModel(const Model& model) : Model(model) {}

  /// In place of `extras`. It has an entry for each image.
  FormatExtras file;

  [[nodiscard]] std::size_t image_count() const { return image_ids.size(); }
  [[nodiscard]] bool is_registered(std::size_t image) const {
    return file.images[image].is_registered;
  }
  [[nodiscard]] const Intrinsics& intrinsics_of(std::size_t image) const {
    return intrinsics[image_intrinsics[image]];
  }
  /// Its name, or else its id.
  [[nodiscard]] std::string label(std::size_t image) const {
    return image_names[image].empty() ? std::to_string(image_ids[image]) : image_names[image];
  }
  /// One for each of the intrinsics.
  [[nodiscard]] std::vector<Lens> lenses() const;
  /// Lens::residual of an observation. `all` is from lenses().
  [[nodiscard]] std::optional<Eigen::Vector2d> residual(const Observation& seen,
                                                        const std::vector<Lens>& all) const;
  /// The indices of the observations, grouped by point.
  [[nodiscard]] Groups tracks() const;

  ImageExtras& append_image(std::int64_t id, std::string name, int lens, const Pose& pose);
  /// An image with a lens of its own, as the formats without ids have them. A focal length that is
  /// not positive, or a zero rotation, marks it as unregistered.
  ImageExtras& append_image(std::string name, const Lens& lens, const Pose& pose);
  void append_point(std::int64_t id, const Eigen::Vector3d& position);

  /// These sort by id, and throw if one is used twice. The first returns where each came from.
  std::vector<int> sort_images(const std::filesystem::path& path, std::string_view noun);
  /// The observations follow their points.
  void sort_points(const std::filesystem::path& path);
  /// Takes out the unregistered images, with their observations. Returns the new indices.
  std::vector<int> drop_unregistered_images();
};

inline bool is_colmap(Format format) {
  return format == Format::colmap_text || format == Format::colmap_binary;
}

/// These formats also store image sizes and principal points.
inline bool has_ids(Format format) {
  return is_colmap(format) || format == Format::openmvg || format == Format::opensfm;
}

/// The order of records by id, compared as unsigned. Throws if an id is used twice.
std::vector<int> order_by_id(const std::vector<std::int64_t>& ids,
                             const std::filesystem::path& path, std::string_view noun);

/// Puts parallel lists in that order. A list may be empty.
template <typename... Lists>
void reorder(const std::vector<int>& order, Lists&... lists) {
  if (std::ranges::is_sorted(order)) return;
  const auto reorder_one = [&]<typename List>(List& list) {
    if (list.empty()) return;
    List sorted;
    sorted.reserve(list.size());
    for (const int index : order) sorted.push_back(std::move(list[index]));
    list = std::move(sorted);
  };
  (reorder_one(lists), ...);
}

template <typename Record>
void sort_by_id(std::vector<Record>& records, const std::filesystem::path& path,
                std::string_view noun) {
  std::vector<std::int64_t> ids;
  ids.reserve(records.size());
  for (const Record& record : records) ids.push_back(record.id);
  reorder(order_by_id(ids, path, noun), records);
}

/// Applies the options, undistorts the observations, and moves what has no place in the scene to
/// the extras. The path is the model's own.
Model model_from(RawModel raw, const std::filesystem::path& path, const ReadOptions& options);

}  // namespace linf::io
