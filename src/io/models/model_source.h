// What lies between the files and the Scene: the union of all that the formats store. A reader
// fills it and a writer empties it, in the axes of the Scene, so no format knows of another.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "base/groups.h"
#include "io/pose.h"
#include "linf/model.h"
#include "scene/lens.h"

namespace linf {
namespace io {

using Pixel = Eigen::Matrix<double, 2, 1, Eigen::DontAlign>;
/// Sentences for the user: what a reader could not use, or a writer could not keep.
using Notes = std::vector<std::string>;

struct LensRecord {
  std::uint32_t id = 0;
  Lens lens;
  /// The position of its layout in its format's table.
  int layout = 0;
  /// 0 if unknown.
  std::uint64_t width = 0;
  std::uint64_t height = 0;
};

/// What OpenMVG stores of a view beyond an Image.
struct OpenMvgView {
  std::string local_path;
  std::string filename;
  std::uint64_t width = 0;
  std::uint64_t height = 0;
  std::uint32_t id_view = 0;
  std::uint32_t id_intrinsic = 0;
  std::uint32_t id_pose = 0;
  bool has_priors = false;
  /// The JSON members of those priors, each after a comma.
  std::string priors;
};

struct Image {
  /// Its position in the file, where the format has no ids.
  std::uint32_t id = 0;
  std::string name;
  /// An index into ModelSource::lenses; -1 only if the image is unregistered.
  int lens = -1;
  Pose pose;
  bool registered = true;
  /// Its index in the Scene, or -1.
  int camera = -1;
  bool moved = false;
  /// COLMAP: all its features, matched or not.
  std::vector<Pixel> keypoints;
  /// Bundler: what follows the name in the list.
  std::string list_suffix;
  std::optional<OpenMvgView> openmvg;

  /// Its name, or else its id.
  [[nodiscard]] std::string label() const { return name.empty() ? std::to_string(id) : name; }
};

struct Point {
  static constexpr std::array<std::uint8_t, 3> kNoColour{128, 128, 128};

  std::uint64_t id = 0;
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  std::array<std::uint8_t, 3> colour = kNoColour;
  /// COLMAP's mean error in pixels, which is out of date once the point or its track has changed.
  double error = -1;
  bool changed = true;
};

/// A point in an image, as measured.
struct View {
  int image = 0;
  int point = 0;
  std::uint32_t feature = 0;
  /// Its index in the Scene, or -1.
  int observation = -1;
  Pixel pixel = Pixel::Zero();
};

struct Sensor {
  static constexpr std::int32_t kCamera = 0;

  std::int32_t type = kCamera;
  std::uint32_t id = 0;

  auto operator<=>(const Sensor&) const = default;
};

struct Rig {
  struct Mount {
    Sensor sensor;
    std::optional<Pose> sensor_from_rig;
  };

  std::uint32_t id = 0;
  /// The first is the reference, whose pose is the identity.
  std::vector<Mount> mounts;

  [[nodiscard]] Pose sensor_from_rig(int mount) const {
    return mounts[mount].sensor_from_rig.value_or(Pose());
  }
  [[nodiscard]] Pose sensor_from_world(int mount, const Pose& rig_from_world) const {
    return mount == 0 ? rig_from_world : sensor_from_rig(mount).after(rig_from_world);
  }
};

struct Frame {
  struct Datum {
    Sensor sensor;
    std::uint64_t id = 0;
    /// Indices of the image and its mount, or -1 where the frame does not decide an image's pose.
    int image = -1;
    int mount = -1;
  };

  std::uint32_t id = 0;
  /// An index into ModelSource::rigs.
  int rig = 0;
  Pose rig_from_world;
  std::vector<Datum> data;
};

/// What only one format has. Converting to another drops it.
struct Extras {
  /// COLMAP, which takes an empty file of either for none.
  std::vector<Rig> rigs;
  std::vector<Frame> frames;

  /// Bundler: the measurements have y down, as in OpenMVG's export.
  bool y_is_down = false;

  /// NVM: the first line, how many cameras and points each model has, and the text after them.
  std::string nvm_header;
  std::vector<std::array<std::size_t, 2>> nvm_models;
  std::string nvm_trailer;

  /// OpenMVG. The control points are JSON; the spare poses are those of no registered view.
  std::string root_path;
  std::string control_points;
  std::vector<std::pair<std::uint32_t, Pose>> spare_poses;

  /// OpenSfM: the further reconstructions as JSON, the rows of tracks.csv that are not this one's
  /// views, and the names of the tracks by point id, where they are not those ids.
  std::vector<std::string> further_reconstructions;
  std::string other_tracks;
  std::vector<std::string> track_names;
};

}  // namespace io

struct ModelSource {
  /// The format whose rules the contents follow.
  Format format = Format::pmat;
  std::vector<io::LensRecord> lenses;
  std::vector<io::Image> images;
  std::vector<io::Point> points;
  /// In the order of the Scene's observations.
  std::vector<io::View> views;
  io::Extras extras;
  /// Of the Scene made from it, to tell whether its observations have been edited since.
  std::uint64_t fingerprint = 0;

  [[nodiscard]] const Lens& lens_of(const io::Image& image) const {
    return lenses[image.lens].lens;
  }
};

namespace io {

inline bool is_colmap(Format format) {
  return format == Format::colmap_text || format == Format::colmap_binary;
}

/// These formats also store image sizes and principal points.
inline bool has_ids(Format format) {
  return is_colmap(format) || format == Format::openmvg || format == Format::opensfm;
}

/// The indices of the views, grouped by point.
Groups tracks_of(const ModelSource& source);

/// The order of records by id. Throws if an id is used twice.
std::vector<int> order_by_id(const std::vector<std::uint64_t>& ids,
                             const std::filesystem::path& path, std::string_view noun);

/// Sorts records by id, and returns where each came from.
template <typename Record>
std::vector<int> sort_by_id(std::vector<Record>& records, const std::filesystem::path& path,
                            std::string_view noun) {
  std::vector<std::uint64_t> ids;
  ids.reserve(records.size());
  for (const Record& record : records) ids.push_back(record.id);
  std::vector<int> order = order_by_id(ids, path, noun);
  if (std::is_sorted(order.begin(), order.end())) return order;
  std::vector<Record> sorted;
  sorted.reserve(records.size());
  for (const int index : order) sorted.push_back(std::move(records[index]));
  records = std::move(sorted);
  return order;
}

/// The index of a record among those sorted by id, or -1.
template <typename Record>
int find_id(const std::vector<Record>& records, std::uint64_t id) {
  if (records.empty()) return -1;
  const auto id_of = [](const Record& record) { return static_cast<std::uint64_t>(record.id); };
  const std::uint64_t without_gaps = id - id_of(records.front());
  if (without_gaps < records.size() && id_of(records[without_gaps]) == id) {
    return static_cast<int>(without_gaps);
  }
  const auto found = std::partition_point(records.begin(), records.end(),
                                          [&](const Record& record) { return id_of(record) < id; });
  return found != records.end() && id_of(*found) == id ? static_cast<int>(found - records.begin())
                                                       : -1;
}

/// Keeps the records for whose index `keeps` holds. Returns the new index of each, or -1.
template <typename Record, typename Keeps>
std::vector<int> keep_if(std::vector<Record>& records, const Keeps& keeps) {
  std::vector<int> new_index(records.size(), -1);
  std::vector<Record> kept;
  for (std::size_t i = 0; i < records.size(); ++i) {
    if (!keeps(i)) continue;
    new_index[i] = static_cast<int>(kept.size());
    kept.push_back(std::move(records[i]));
  }
  records = std::move(kept);
  return new_index;
}

/// Sorts the points by id, and the views with them.
void sort_points(ModelSource& source, const std::filesystem::path& path);

/// Adds an image with a lens of its own, as the formats without ids have them. A focal length that
/// is not positive, or a zero rotation, marks it as unregistered.
Image& add_image(ModelSource& source, const Lens& lens, const Pose& pose);

/// The camera of a registered image.
Camera camera_of(const ModelSource& source, const Image& image);

/// Lens::residual for a view's own point and pose.
std::optional<Eigen::Vector2d> raw_residual(const ModelSource& source, const View& view);

std::uint64_t fingerprint_of(const Scene& scene);

/// Undistorts the views into a Scene. Only a caller within with_threads may ask for threads.
Model model_of_source(ModelSource source, Notes warnings = {}, bool uses_threads = false);

/// The same for what a reader found, once the options are applied. The path is the model's own.
Model model_from(ModelSource source, const std::filesystem::path& path, const ReadOptions& options,
                 Notes warnings = {});

}  // namespace io
}  // namespace linf
