// A COLMAP model links keypoints to points twice: in its images, and in its points' tracks.
// Converters often fill only the images, so where the two disagree the images decide, unless the
// disagreement is that of a file cut short.
#pragma once

#include "io/models/formats/colmap.h"
#include "io/models/raw_model.h"

namespace linf::io {

/// Makes the observations of a model while its files are read. The calls come in this order.
class ColmapTracks {
 public:
  explicit ColmapTracks(RawModel& raw) : raw_(raw) {}

  /// Sorts the images. `point_ids` has the point of each keypoint, in the file's order.
  void take_images(const std::vector<std::vector<std::uint64_t>>& point_ids,
                   const std::filesystem::path& path, bool ends_in_mid_line);
  /// An entry in the track of the model's last point.
  void add_observation(std::uint32_t image_id, std::uint32_t feature);
  /// Sorts the points.
  void take_points(const std::filesystem::path& path, bool ends_in_mid_line);
  /// Resolves any disagreement, with a warning.
  void reconcile();

 private:
  struct File {
    std::filesystem::path path;
    bool ends_in_mid_line = false;
    std::uint64_t last_id = 0;
  };
  /// The point of a keypoint, by each file.
  struct Link {
    std::uint64_t named = colmap::kNoPoint;
    std::uint64_t tracked = colmap::kNoPoint;
  };
  struct Entry {
    std::uint32_t image_id = 0;
    std::uint32_t feature = 0;
    std::uint64_t point_id = 0;
  };

  [[nodiscard]] std::vector<Entry> named_keypoints(bool also_tracked) const;
  void refuse_truncation(const std::vector<Entry>& untracked) const;
  std::size_t add_missing_points(const std::vector<Entry>& entries);

  RawModel& raw_;
  File images_;
  File points_;
  std::vector<std::vector<Link>> links_;
  /// The entries of tracks that the images contradict.
  std::vector<Entry> contradicted_;
};

}  // namespace linf::io
