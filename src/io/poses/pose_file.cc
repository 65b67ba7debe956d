#include "io/poses/pose_file.h"

#include <fmt/format.h>

#include <cmath>

#include "base/os/file_system.h"
#include "io/message.h"
#include "io/models/formats.h"
#include "io/poses/device_files.h"
#include "io/poses/timeline.h"

namespace linf::io {
namespace {

using enum RotationConvention;

// How a convention writes a rotation. The enumeration lists each form once in each direction.
enum class Form { wxyz, xyzw, matrix };

/// EuRoC's state has a velocity and two biases after the pose.
constexpr std::size_t kStateValues = 16;

Form form_of(RotationConvention convention) {
  return static_cast<Form>(static_cast<int>(convention) % 3);
}

std::vector<std::string_view> pose_layouts(std::optional<RotationConvention> convention) {
  std::vector<std::string_view> layouts;
  if (!convention || form_of(*convention) != Form::matrix) {
    layouts = {"qw qx qy qz", "qw qx qy qz tx ty tz",
               "tx ty tz qw qx qy qz (v) (v) (v) (bw) (bw) (bw) (ba) (ba) (ba)"};
  }
  if (!convention || form_of(*convention) == Form::matrix) {
    layouts.insert(layouts.end(), {"r11 r12 r13 r21 r22 r23 r31 r32 r33",
                                   "?r11 r12 r13 tx r21 r22 r23 ty r31 r32 r33 tz"});
  }
  return layouts;
}

bool is_unit_quaternion(const Row& row, std::size_t first) {
  return std::abs(Eigen::Vector4d(&row.values[first]).norm() - 1) <= kStoredRotationTolerance;
}

// Where a row's values are, and what they mean.
struct PoseColumns {
  RotationConvention convention = cam_from_world_wxyz;
  Form form = Form::wxyz;
  std::size_t quaternion = 0;
  // In other tables a position could be either a centre or a translation.
  bool is_pose_file = false;
  bool is_euroc = false;

  [[nodiscard]] Pose pose_in(const Row& row) const {
    Pose pose;
    Eigen::Vector3d position = Eigen::Vector3d::Constant(NAN);
    if (form == Form::matrix) {
      pose.set_rotation(row.rotation(0, row.values.size() / 3));
      if (is_pose_file) position = row.position(3, 4);
    } else {
      const Eigen::Vector4d q = row.quaternion(quaternion);
      pose.set_quaternion(form == Form::xyzw ? Eigen::Vector4d(q[3], q[0], q[1], q[2]) : q);
      if (is_pose_file) position = row.position(quaternion == 0 ? 4 : 0);
    }
    pose.set_translation(position);
    return convention >= world_from_cam_wxyz ? pose.inverse() : pose;
  }
};

// Of a table whose rows have a time, a position and then a quaternion, as TUM's have too.
bool is_euroc_state(const Table& table, const Row& first, const std::filesystem::path& path,
                    const RotationOptions& options) {
  constexpr double kLeastNanoseconds = 1e17;  // Since 1970, that is 1973.
  const bool in_nanoseconds = to_number(first.name) >= kLeastNanoseconds;
  if (const std::optional<Header>& header = table.header())
    return header->columns[0] < header->columns[1] &&
           (in_nanoseconds || header->width() == kStateValues + 1);
  if (first.values.size() == kStateValues) return true;
  if (!in_nanoseconds) return false;
  if (options.convention) return options.convention == world_from_cam_wxyz;
  const bool is_csv = table.separator() == ',' || table.separator() == ';';
  if (is_csv == (options.sensor || (is_csv && find_camera_sensor(path)))) return is_csv;
  first.fail(
      "with no header, these may be EuRoC's rows, with qw first, or TUM's, with qw last. Add a "
      "header, or give --rotation-convention world-from-cam-wxyz or world-from-cam-xyzw");
}

PoseColumns find_columns(const Table& table, const std::vector<Row>& rows,
                         const std::filesystem::path& path, const RotationOptions& options,
                         Notes& warnings) {
  const std::optional<Header>& header = table.header();
  const std::optional<RotationConvention> given = options.convention;
  const Row& first = rows[0];
  const std::size_t width = first.values.size();
  const bool titled = header && header->columns.size() == width && width <= 7;
  const bool titled_xyzw = titled && header->columns[0] > header->columns[1];
  const bool numbered = to_number(first.name).has_value();
  const auto all_unit = [&](std::size_t from) {
    return std::ranges::all_of(rows, [&](const Row& row) { return is_unit_quaternion(row, from); });
  };
  const bool position_first =
      width == kStateValues || (width == 7 && (titled ? header->columns[4] < header->columns[0]
                                               : all_unit(0) == all_unit(3) ? numbered
                                                                            : all_unit(3)));
  const bool is_euroc = (titled && header->has("qrsw")) ||
                        (position_first && numbered && is_euroc_state(table, first, path, options));

  std::optional<RotationConvention> own;
  if (width == 12 && first.name.empty()) own = world_from_cam_matrix;
  if (position_first && numbered && (!titled || titled_xyzw)) own = world_from_cam_xyzw;
  if (is_euroc) own = titled_xyzw ? world_from_cam_xyzw : world_from_cam_wxyz;
  if (own && given && own != given) {
    warnings.push_back(
        fmt::format("The rotations are read as {}, though a {} pose file like this one has {}.",
                    to_string(*given),
                    width == 12 ? "KITTI"
                    : is_euroc  ? "EuRoC"
                                : "TUM",
                    to_string(*own)));
  }
  if (width == 7 && !is_euroc && !position_first && !numbered && !titled_xyzw)
    own = cam_from_world_wxyz;
  if (!given && !own) {
    first.fail(
        "this is not a TUM, KITTI, EuRoC or hloc pose file, so it needs --rotation-convention");
  }
  const RotationConvention convention = given ? *given : *own;
  if (titled && titled_xyzw != (form_of(convention) == Form::xyzw)) {
    first.fail(
        fmt::format("the header has the order {}, which contradicts the rotation convention {}",
                    titled_xyzw ? "xyzw" : "wxyz", to_string(convention)));
  }
  return {convention, titled ? Form::wxyz : form_of(convention),
          position_first && !titled ? 3U : 0U, own == convention && width > 4, is_euroc};
}

std::vector<int> rows_of_images(const std::vector<Row>& rows, ImageKeys& keys,
                                const std::vector<std::string>& times,
                                const std::filesystem::path& path, Notes& warnings) {
  if (rows[0].name.empty() && rows[0].values.size() == 12) return rows_by_order(rows, keys.keys());
  if (keys.named() && to_number(rows[0].name) &&
      std::ranges::none_of(rows, keys.is_name(), &Row::name)) {
    // Beside a bare rotation, a whole number is more likely an index than a time.
    const bool whole = rows[0].name.find_first_of(".,") == std::string::npos;
    if (rows[0].values.size() == 7 || !whole) return rows_by_time(rows, times);
  }
  std::vector<int> row_of(keys.keys().size(), -1);
  for (int i = 0; i < std::ssize(rows); ++i) {
    if (const int image = keys.take(rows[i]); image >= 0) row_of[image] = i;
  }
  keys.finish(path, warnings);
  return row_of;
}

Pose mended_as_told(const Pose& pose, const RotationOptions& options) {
  const bool is_right = options.camera_axes == CameraAxes::opencv && !options.transpose_rotations;
  return is_right ? pose : mended(pose, options.camera_axes, options.transpose_rotations);
}

ImagePoses read_pose_table(InputFile file, ImageKeys& keys, const RotationOptions& options,
                           Notes& warnings) {
  const std::filesystem::path path = file.path;
  Table table(std::move(file), pose_layouts(options.convention), keys.is_name());
  std::vector<Row> rows;
  while (table.next()) {
    rows.push_back(table.row());
    rows.back().expect_width(rows[0].values.size());
  }
  const PoseColumns columns = find_columns(table, rows, path, options, warnings);
  const std::optional<std::filesystem::path> sensor =
      options.sensor || !columns.is_euroc ? options.sensor : find_camera_sensor(path);
  if (columns.is_euroc && !sensor) {
    warnings.emplace_back(
        "No cam0/sensor.yaml was found, so the poses of the body are taken for the camera's. "
        "--sensor names that file.");
  }
  const Pose camera_from_tracked =
      sensor ? read_tracked_from_camera(path, *sensor).inverse() : Pose();
  std::vector<Pose> all;
  all.reserve(rows.size());
  for (const Row& row : rows) {
    const Pose pose = mended_as_told(columns.pose_in(row), options);
    all.push_back(sensor ? camera_from_tracked.after(pose) : pose);
  }
  const std::vector<std::string> times =
      sensor ? names_as_times(keys.keys(), *sensor) : keys.keys();
  ImagePoses poses;
  for (const int row : columns.is_euroc ? rows_by_time(rows, times)
                                        : rows_of_images(rows, keys, times, path, warnings)) {
    poses.push_back(row >= 0 ? std::optional(all[row]) : std::nullopt);
  }
  return poses;
}

FoundPoses poses_of_model(const Model& model, const std::filesystem::path& path, ImageKeys& keys,
                          Notes& warnings) {
  FoundPoses found{ImagePoses(keys.keys().size()),
                   std::vector<std::optional<Intrinsics>>(keys.keys().size()),
                   is_colmap(model.format)};
  if (model.intrinsics.empty() || model.image_names.empty())
    fail(path, "the model has no names to find its images by");
  for (int i = 0; i < std::ssize(model.image_names); ++i) {
    const int index =
        keys.take(model.image_names[i], [&](std::string_view cause) { fail(path, cause); });
    if (index < 0) continue;
    found.poses[index] = model.pose(i);
    if (has_ids(model.format)) found.lenses[index] = model.intrinsics[model.image_intrinsics[i]];
  }
  keys.finish(path, warnings);
  return found;
}

// For the formats that define their poses as those of cameras.
FoundPoses of_cameras(FoundPoses found, const std::filesystem::path& path,
                      const RotationOptions& options, Notes& warnings) {
  if (options.sensor)
    fail(path, "it holds the poses of cameras, and --sensor is for a table of a body's poses");
  if (options.convention)
    warnings.push_back(
        fmt::format("--rotation-convention is not used: the format of {} has its own.",
                    printable(path.string())));
  for (std::optional<Pose>& pose : found.poses) {
    if (pose) pose = mended_as_told(*pose, options);
  }
  return found;
}

FoundPoses read_any_poses(const std::filesystem::path& path, ImageKeys& keys,
                          const RotationOptions& options, Notes& warnings) {
  const FileKind kind = file_kind(path);
  // A table may be called images.txt too.
  if (kind == FileKind::folder || (kind == FileKind::file && colmap_format_of(path) &&
                                   colmap_format_in(path.parent_path() / "", 2))) {
    return of_cameras(poses_of_model(read_model(path), path, keys, warnings), path, options,
                      warnings);
  }
  InputFile file = read_text(path);
  const std::string_view text = trimmed(file.contents);
  if (text.starts_with('{')) {
    if (std::optional<ImagePoses> poses = read_nerf(file, keys, warnings))
      return of_cameras({std::move(*poses)}, path, options, warnings);
  }
  if (text.starts_with('{') || is_opensfm(text) || text.starts_with("NVM_V") ||
      text.starts_with("# Bundle file")) {
    return of_cameras(poses_of_model(read_model_file(file, {}), path, keys, warnings), path,
                      options, warnings);
  }
  return {read_pose_table(std::move(file), keys, options, warnings)};
}

}  // namespace

FoundPoses read_poses(const std::filesystem::path& path, ImageKeys keys,
                      const RotationOptions& options, Notes& warnings) {
  FoundPoses found = read_any_poses(path, keys, options, warnings);
  if (std::ranges::none_of(found.poses, [](const auto& pose) { return pose.has_value(); })) {
    fail(path, "no row has the time or the number that is in the name of an image");
  }
  return found;
}

}  // namespace linf::io
