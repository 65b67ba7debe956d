#include "io/tables/pose_file.h"

#include <fmt/core.h>

#include <cmath>

#include "base/indices.h"
#include "io/message.h"
#include "io/models/model_source.h"

namespace linf::io {
namespace {

using enum RotationConvention;

// As in TUM's own tool for pairing images with poses.
constexpr double kMostSecondsApart = 0.02;

// How a convention writes a rotation. The enumeration lists each form once in each direction.
enum class Form { wxyz, xyzw, matrix };

Form form_of(RotationConvention convention) {
  return static_cast<Form>(static_cast<int>(convention) % 3);
}

std::vector<std::string_view> pose_layouts(std::optional<RotationConvention> convention) {
  std::vector<std::string_view> layouts;
  if (!convention || form_of(*convention) != Form::matrix) {
    layouts = {"qw qx qy qz", "qw qx qy qz tx ty tz"};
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
  // Elsewhere a position may as well be a centre as a translation.
  bool is_pose_file = false;

  [[nodiscard]] Pose pose_in(const Row& row) const {
    const std::vector<double>& values = row.values;
    Pose pose;
    Eigen::Vector3d position = Eigen::Vector3d::Constant(NAN);
    if (form == Form::matrix) {
      pose.set_rotation(row.rotation(0, values.size() / 3));
      if (is_pose_file) position = {values[3], values[7], values[11]};
    } else {
      const Eigen::Vector4d q(&values[quaternion]);
      if (!is_unit_quaternion(row, quaternion)) {
        row.fail(fmt::format("the quaternion has length {:.4g}, and a rotation's has length 1",
                             q.norm()));
      }
      pose.set_quaternion(form == Form::xyzw ? Eigen::Vector4d(q[3], q[0], q[1], q[2]) : q);
      if (is_pose_file) position = Eigen::Vector3d(&values[quaternion == 0 ? 4 : 0]);
    }
    pose.set_translation(position);
    return convention >= world_from_cam_wxyz ? pose.inverse() : pose;
  }
};

PoseColumns find_columns(const std::vector<Row>& rows, const std::optional<Header>& header,
                         std::optional<RotationConvention> given, Notes& warnings) {
  const Row& first = rows[0];
  const std::size_t width = first.values.size();
  const bool titled = header && header->columns.size() == width && width <= 7;
  const bool titled_xyzw = titled && header->columns[0] > header->columns[1];
  const bool numbered = to_number(first.name).has_value();
  const auto all_unit = [&](std::size_t from) {
    return std::ranges::all_of(rows, [&](const Row& row) { return is_unit_quaternion(row, from); });
  };
  const bool position_first = width == 7 && (titled ? header->columns[4] < header->columns[0]
                                             : all_unit(0) == all_unit(3) ? numbered
                                                                          : all_unit(3));

  std::optional<RotationConvention> own;
  if (width == 12 && first.name.empty()) own = world_from_cam_matrix;
  if (position_first && numbered && (!titled || titled_xyzw)) own = world_from_cam_xyzw;
  if (own && given && own != given) {
    warnings.push_back(
        fmt::format("The rotations are read as {}, though a {} pose file like this one has {}.",
                    to_string(*given), width == 12 ? "KITTI" : "TUM", to_string(*own)));
  }
  if (width == 7 && !position_first && !numbered && !titled_xyzw) own = cam_from_world_wxyz;
  if (!given && !own) {
    first.fail("this is not a TUM, KITTI or hloc pose file, so it needs --rotation-convention");
  }
  const RotationConvention convention = given ? *given : *own;
  if (titled && titled_xyzw != (form_of(convention) == Form::xyzw)) {
    first.fail(
        fmt::format("the header has the order {}, which contradicts the rotation convention {}",
                    titled_xyzw ? "xyzw" : "wxyz", to_string(convention)));
  }
  return {convention, titled ? Form::wxyz : form_of(convention),
          position_first && !titled ? 3U : 0U, own == convention};
}

// The last number in a file's name, before its extension: 12.5 in "rgb/frame_12.5.png".
std::optional<double> number_in_name(std::string_view name) {
  name = without_folders(name);
  if (!to_number(name)) name = name.substr(0, name.rfind('.'));
  name = name.substr(0, name.find_last_of("0123456789") + 1);
  name.remove_prefix(name.find_last_not_of("0123456789.") + 1);
  return to_number(name.substr(name.starts_with('.') ? 1 : 0));
}

// Times since 1970 may be in thousandths, millionths or billionths of a second.
double in_seconds(double time) {
  while (time > 1e11 && std::isfinite(time)) time /= 1000;
  return time;
}

using Timeline = std::multimap<double, int>;

Timeline::const_iterator nearest_in(const Timeline& timeline, double time) {
  const auto after = timeline.lower_bound(time);
  if (after == timeline.begin()) return after;
  const auto before = std::prev(after);
  return after == timeline.end() || time - before->first <= after->first - time ? before : after;
}

// An image and a row belong together if each is the other's nearest in time.
std::vector<int> rows_by_time(const std::vector<Row>& rows, const std::vector<std::string>& names) {
  Timeline images;
  Timeline poses;
  for (int i = 0; i < std::ssize(names); ++i) {
    if (const auto time = number_in_name(names[i])) images.emplace(in_seconds(*time), i);
  }
  for (int i = 0; i < std::ssize(rows); ++i) {
    const double time = to_number(rows[i].name).value_or(NAN);
    if (!std::isfinite(time))
      rows[i].fail(fmt::format("expected a time, found {}", excerpt(rows[i].name)));
    poses.emplace(in_seconds(time), i);
  }
  std::vector<int> row_of(names.size(), -1);
  for (const auto& [time, image] : images) {
    const auto [pose_time, row] = *nearest_in(poses, time);
    if (std::abs(pose_time - time) > kMostSecondsApart ||
        nearest_in(images, pose_time)->first != time)
      continue;
    if (images.count(time) > 1) rows[row].fail("several images are named by this time");
    row_of[image] = row;
  }
  return row_of;
}

// With a row for each image they go in order. Otherwise an image's name holds its row's number.
std::vector<int> rows_by_order(const std::vector<Row>& rows,
                               const std::vector<std::string>& names) {
  std::map<double, int> by_number;
  for (int i = 0; i < std::ssize(names); ++i) {
    if (const auto number = number_in_name(names[i])) by_number.emplace(*number, i);
  }
  const bool numbered = by_number.size() == names.size();
  std::vector<int> row_of(names.size(), -1);
  if (rows.size() == names.size()) {
    std::vector<int> order = first_indices(names.size());
    std::ranges::stable_sort(order, {}, [&](int i) {
      return std::tuple(numbered ? number_in_name(names[i]) : 0.0, std::string_view(names[i]));
    });
    for (int row = 0; const int image : order) row_of[image] = row++;
    return row_of;
  }
  if (!numbered || std::ranges::any_of(by_number, [](const auto& entry) {
        return entry.first != std::floor(entry.first);
      })) {
    rows[0].fail(fmt::format("the file has {} for {}, whose names are not frame numbers",
                             counted(rows.size(), "pose"), counted(names.size(), "image")));
  }
  for (const auto& [number, image] : by_number) {
    if (number < static_cast<double>(rows.size())) row_of[image] = static_cast<int>(number);
  }
  return row_of;
}

std::vector<int> rows_of_images(const std::vector<Row>& rows, ImageKeys& keys,
                                const std::filesystem::path& path, Notes& warnings) {
  if (rows[0].name.empty() && rows[0].values.size() == 12) return rows_by_order(rows, keys.keys());
  if (keys.named() && to_number(rows[0].name) &&
      std::ranges::none_of(rows, keys.is_name(), &Row::name)) {
    // Beside a bare rotation, a whole number is more likely an index than a time.
    const bool whole = rows[0].name.find_first_of(".,") == std::string::npos;
    if (rows[0].values.size() == 7 || !whole) return rows_by_time(rows, keys.keys());
  }
  std::vector<int> row_of(keys.keys().size(), -1);
  for (int i = 0; i < std::ssize(rows); ++i) {
    if (const int image = keys.take(rows[i]); image >= 0) row_of[image] = i;
  }
  keys.finish(path, warnings);
  return row_of;
}

}  // namespace

std::vector<std::optional<Pose>> read_poses(const std::filesystem::path& path, ImageKeys keys,
                                            const RotationOptions& options, Notes& warnings) {
  Table table(path, pose_layouts(options.convention), keys.is_name());
  std::vector<Row> rows;
  while (table.next()) {
    rows.push_back(table.row());
    rows.back().expect_width(rows[0].values.size());
  }
  const PoseColumns columns = find_columns(rows, table.header(), options.convention, warnings);
  std::vector<Pose> all;
  all.reserve(rows.size());
  for (const Row& row : rows) {
    all.push_back(columns.pose_in(row).mended(options.camera_axes, options.transpose_rotations));
  }
  std::vector<std::optional<Pose>> poses;
  for (const int row : rows_of_images(rows, keys, path, warnings)) {
    poses.push_back(row >= 0 ? std::optional(all[row]) : std::nullopt);
  }
  if (std::ranges::none_of(poses, [](const auto& pose) { return pose.has_value(); })) {
    fail(path, "no row has the time or the number that is in the name of an image");
  }
  return poses;
}

}  // namespace linf::io
