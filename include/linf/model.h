#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "linf/geography.h"
#include "linf/known_positions.h"
#include "linf/scene.h"

namespace linf {

/// vgg is only read. ply, nerf (transforms.json) and tum (a trajectory) are only written as models.
enum class Format {
  pmat,
  bal,
  colmap_text,
  colmap_binary,
  bundler,
  nvm,
  openmvg,
  vgg,
  ply,
  opensfm,
  nerf,
  tum
};

[[nodiscard]] std::string_view to_string(Format format);
[[nodiscard]] Format parse_format(std::string_view name);

/// The axes of a camera: x right, and y down with z forward (OpenCV, COLMAP) or y up with z
/// backward (OpenGL, Blender, NeRF, ARKit).
enum class CameraAxes { opencv, opengl };

[[nodiscard]] std::string_view to_string(CameraAxes axes);
[[nodiscard]] CameraAxes parse_camera_axes(std::string_view name);

/// In pixels; 0 by 0 if unknown.
struct ImageSize {
  int width = 0;
  int height = 0;
};

/// Everything a file holds beyond the scene: ids, colours, lenses, unmatched keypoints, rigs.
struct ModelSource;

/// A scene as read from disk. Move its cameras and points, keep its indices, and write it back:
/// all else in the file survives. A Model made from a bare Scene can be written too.
struct Model {
  Scene scene;
  Format format = Format::pmat;
  /// One per camera, or empty where the format has no names.
  std::vector<std::string> image_names;
  /// The offsets within multi-camera rigs.
  std::vector<RigLink> rig_links;
  /// What the reader could not use, such as observations that cannot be undistorted.
  std::vector<std::string> warnings;
  std::shared_ptr<const ModelSource> source;
  /// The file's own id of each camera's image and of each point; empty where the format has none.
  std::vector<std::int64_t> image_ids;
  std::vector<std::int64_t> point_ids;
  /// One per camera, or empty. Written where the output needs sizes and the input had none.
  std::vector<ImageSize> image_sizes;
  /// Set if the axes are east, north and up from here, in metres. It is kept beside the model.
  std::optional<GeographicPosition> origin;
};

/// Names cameras and points by the model's ids and image names, where it has them. For
/// Options::naming. It keeps no reference to the model.
[[nodiscard]] Naming naming_of(const Model& model);

/// The alignments keep the layout the same under any of Eigen's settings.
struct ReadOptions {
  /// For an NVM or Bundler file measured from the top-left corner, which does not store it.
  alignas(16) std::optional<Eigen::Vector2d> principal_point;
  /// Bundler's list of image names. Unset, it is looked for beside the file.
  alignas(16) std::optional<std::filesystem::path> image_list;
  /// A table with rows "name cx cy", for images whose principal points differ.
  std::optional<std::filesystem::path> principal_points;
  /// For a format that stores no image sizes. Images in portrait get it turned.
  std::optional<ImageSize> image_size;
  /// Where the images are, for their sizes. Unset, they are looked for beside the file.
  std::optional<std::filesystem::path> image_folder;
  /// These mend a file whose poses break its format's rules: `opengl` negates each camera's y and
  /// z, and `transpose_rotations` first takes each pose to be world from camera.
  CameraAxes camera_axes = CameraAxes::opencv;
  bool transpose_rotations = false;
};

struct WriteOptions {
  /// Unset, the format follows the extension; with no known extension it is the model's.
  std::optional<Format> format;
  /// Observations to leave out, as in Summary::removed.
  std::vector<int> removed;
};

/// Detects the format and any gzip or bzip2 compression by content. Cameras, points and
/// observations keep the file's order. Where a format has ids, cameras and points go by id, and
/// observations by point and then along its track. Unregistered cameras are not in the scene.
/// A position that the file does not know is not finite.
[[nodiscard]] Model read_model(const std::filesystem::path& path, const ReadOptions& options = {});

/// Writes whole or not at all. Returns a sentence for each thing the format could not hold.
std::vector<std::string> write_model(const std::filesystem::path& path, const Model& model,
                                     const WriteOptions& options = {});

/// Gives the points their colours from the images in a folder, for the formats that store them. The
/// model must have ids. Returns a warning if some images could not be read.
std::vector<std::string> colour_points(Model& model, const std::filesystem::path& folder,
                                       int threads = 0);

/// The largest error in the file's own distorted pixels, which is what COLMAP shows. Observations
/// in `removed` are skipped. Empty if no lens distorts; infinite if a point has no image.
[[nodiscard]] std::optional<double> max_raw_error(const Model& model, Norm norm = Norm::l2,
                                                  const std::vector<int>& removed = {});

/// Writes whole or not at all, making any missing folders. A name that ends in .gz or .bz2 is
/// compressed. A pipe, a device or an open stream such as /dev/stdout is written to as it is.
void write_file(const std::filesystem::path& path, std::string_view contents);

/// Valid UTF-8 that is safe on a terminal: control codes and stray bytes are spelt as `\xNN`.
/// The messages of errors and warnings are already safe; Model::image_names are as stored.
[[nodiscard]] std::string printable(std::string_view text);

/// A name as one field of a CSV file: printable, quoted, and never read as a formula.
[[nodiscard]] std::string csv_field(std::string_view text);

}  // namespace linf
