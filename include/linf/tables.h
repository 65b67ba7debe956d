#pragma once

#include <array>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "linf/database.h"
#include "linf/known_positions.h"
#include "linf/measurements.h"
#include "linf/model.h"

// Tables are text or CSV, as a program or a spreadsheet saves them; see docs/formats.md. Rows that
// belong to an image open with its name, or with its number where the model has no names.
namespace linf {

// How Eigen allocates depends on compiler flags, so the matrices are made on the caller's side.
namespace detail {

struct PlainMatches {
  std::vector<std::array<double, 4>> rows;
  std::vector<int> labels;
};

PlainMatches plain_matches(const std::filesystem::path& path);

}  // namespace detail

/// Rows "x1 y1 x2 y2", or "x1 y1 1 x2 y2 1" with an optional label.
[[nodiscard]] inline Matches read_matches(const std::filesystem::path& path) {
  const detail::PlainMatches plain = detail::plain_matches(path);
  const auto count = static_cast<Eigen::Index>(plain.rows.size());
  Matches matches{Eigen::MatrixX2d(count, 2), Eigen::MatrixX2d(count, 2), plain.labels};
  for (Eigen::Index i = 0; i < count; ++i) {
    for (int axis = 0; axis < 2; ++axis) {
      matches.first(i, axis) = plain.rows[i][axis];
      matches.second(i, axis) = plain.rows[i][2 + axis];
    }
  }
  return matches;
}

/// The lines that are not blank, trimmed. There must be one.
[[nodiscard]] std::vector<std::string> read_lines(const std::filesystem::path& path);

/// A table of one column, for ReconstructOptions::image_names.
[[nodiscard]] std::vector<std::string> read_image_list(const std::filesystem::path& path);

/// Rows "name x y z half_width" or "name x y z hx hy hz". Rows for images that the model lacks are
/// left out, with a sentence added to `warnings`. Where the table has latitude, longitude and
/// altitude, the boxes are east, north and up from the model's origin, or else from the first row.
/// Lengths with a unit become metres.
[[nodiscard]] std::vector<CentreBox> read_centre_boxes(
    const std::filesystem::path& path, const Model& model,
    std::vector<std::string>* warnings = nullptr);
/// The same from this origin, which such a table sets if it is unset.
[[nodiscard]] std::vector<CentreBox> read_centre_boxes(
    const std::filesystem::path& path, const Model& model,
    std::optional<GeographicPosition>& origin, std::vector<std::string>* warnings = nullptr);

/// The same rows for Database::positions, with deviations for the half widths: 1 if there are none.
[[nodiscard]] std::vector<PositionPrior> read_position_priors(
    const std::filesystem::path& path, const Database& database,
    std::vector<std::string>* warnings = nullptr);

/// Which way a rotation turns, and how it is written. Cameras look along +z with y down;
/// quaternions are Hamilton's and matrices go row by row.
enum class RotationConvention {
  cam_from_world_wxyz,
  cam_from_world_xyzw,
  cam_from_world_matrix,
  world_from_cam_wxyz,
  world_from_cam_xyzw,
  world_from_cam_matrix,
};

/// The names are spelt with hyphens: "cam-from-world-wxyz".
[[nodiscard]] std::string_view to_string(RotationConvention convention);
[[nodiscard]] RotationConvention parse_rotation_convention(std::string_view name);

struct RotationOptions {
  /// TUM, KITTI and hloc pose files have their own, and need none.
  std::optional<RotationConvention> convention;
  /// As in ReadOptions, but for the rotations of the table.
  CameraAxes camera_axes = CameraAxes::opencv;
  bool transpose_rotations = false;
  /// The table has the poses of a body, and this sensor.yaml says where the camera sits on it.
  /// Unset, cam0's is looked for beside a EuRoC file.
  std::optional<std::filesystem::path> sensor;
};

struct KnownPoses {
  /// By ascending image.
  std::vector<KnownPose> poses;
  /// For Database::intrinsics: with a COLMAP model's lenses, and another's in place of guesses.
  std::vector<Intrinsics> intrinsics;
  std::vector<std::string> warnings;
};

/// From a model, a TUM, KITTI, EuRoC or hloc file, transforms.json, or a table of rotations. Rows
/// meet images by name, by the end of the name, or by the time in the name.
[[nodiscard]] KnownPoses read_known_poses(const std::filesystem::path& path,
                                          const Database& database,
                                          const RotationOptions& options = {});

/// From whatever read_known_poses reads. Calibrations stay, and so do
/// centres if the model has any; rig offsets turn with their reference camera. A camera without a
/// row keeps its index, loses its observations and its position, and is named in Model::warnings.
/// An Error leaves the model unchanged.
void replace_rotations(const std::filesystem::path& path, Model& model,
                       const RotationOptions& options = {});
void replace_rotations(const std::filesystem::path& path, RotationConvention convention,
                       Model& model);

/// Rows "i j dx dy dz" in world axes. With `rotations` (1DSfM's rots.txt: "i" and a cam-from-world
/// matrix), rows of 1DSfM's EGs.txt: "i j Rij tij". Pairs with a camera that has no rotation are
/// left out, with a sentence added to `warnings`. The directions returned have unit length.
[[nodiscard]] Directions read_directions(
    const std::filesystem::path& path,
    const std::optional<std::filesystem::path>& rotations = std::nullopt,
    std::vector<std::string>* warnings = nullptr);

}  // namespace linf
