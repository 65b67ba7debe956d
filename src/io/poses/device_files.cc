#include "io/poses/device_files.h"

#include <fmt/format.h>

#include <cmath>
#include <map>

#include "base/os/file_system.h"
#include "io/json.h"
#include "io/message.h"
#include "io/poses/timeline.h"

namespace linf::io {
namespace {

namespace fs = std::filesystem;

std::vector<std::string_view> between_commas(std::string_view line) {
  std::vector<std::string_view> fields;
  for (std::size_t start = 0; start <= line.size();) {
    const std::size_t end = std::min(line.find(',', start), line.size());
    fields.push_back(trimmed(line.substr(start, end - start)));
    start = end + 1;
  }
  return fields;
}

/// Beside the file, or where EuRoC's own folders have it.
std::optional<fs::path> find_camera_sensor(const fs::path& file) {
  for (const char* place :
       {"../cam0/sensor.yaml", "cam0/sensor.yaml", "mav0/cam0/sensor.yaml", "sensor.yaml"}) {
    if (file_kind(file.parent_path() / place) == FileKind::file) return file.parent_path() / place;
  }
  return std::nullopt;
}

Pose pose_from_matrix(const Matrix34d& matrix) {
  Pose pose;
  pose.set_rotation(nearest_rotation(matrix.leftCols<3>()));
  pose.set_translation(matrix.col(3));
  return pose;
}

Pose read_body_from_camera(const fs::path& path) {
  InputFile file = read_text(path);
  const std::size_t key = file.contents.find("T_BS");
  const std::size_t list = key == std::string::npos ? key : file.contents.find('[', key);
  if (list == std::string::npos) fail(path, "expected T_BS, with the list of its 16 numbers");
  std::ranges::replace_if(
      file.contents, [](char c) { return c == ',' || c == ']'; }, ' ');
  Tokenizer in(file);
  in.skip(list + 1);
  const Matrix34d matrix =
      in.numbers<Eigen::Matrix<double, 12, 1>>("a number of T_BS").reshaped(4, 3).transpose();
  if (!is_rotation(matrix.leftCols<3>(), kStoredRotationTolerance))
    in.fail("T_BS is no rotation and translation");
  return pose_from_matrix(matrix);
}

/// The camera's own data.csv has the time of each image.
std::vector<std::string> names_as_times(std::vector<std::string> names, const fs::path& list) {
  if (file_kind(list) != FileKind::file) return names;
  const InputFile file = read_text(list);
  std::map<std::string_view, std::string_view> times;
  for (Tokenizer in(file); !in.at_end();) {
    const std::vector<std::string_view> fields = between_commas(in.line());
    if (fields.size() == 2) times[without_folders(fields[1])] = fields[0];
  }
  for (std::string& name : names) {
    if (const auto time = times.find(without_folders(name)); time != times.end())
      name = time->second;
  }
  return names;
}

}  // namespace

bool is_euroc(const InputFile& file) {
  constexpr std::size_t kStateColumns = 17;
  constexpr std::size_t kOpening = 1000;
  if (std::string_view(file.contents).substr(0, kOpening).find("q_RS_w") != std::string::npos)
    return true;
  Tokenizer in(file);
  if (in.at_end()) return false;
  const std::vector<std::string_view> fields = between_commas(in.peek_line());
  return fields.size() == kStateColumns && to_number(fields[0]);
}

ImagePoses read_euroc(const InputFile& file, const ImageKeys& keys, const RotationOptions& options,
                      Notes& warnings) {
  constexpr std::size_t kPoseColumns = 8;
  const std::optional<fs::path> sensor =
      options.sensor ? options.sensor : find_camera_sensor(file.path);
  if (!sensor)
    warnings.emplace_back(
        "No cam0/sensor.yaml was found, so the poses of the body are taken for the camera's. "
        "--sensor names that file.");
  const Pose body_from_camera = sensor ? read_body_from_camera(*sensor) : Pose();
  std::vector<Row> rows;
  for (Tokenizer in(file); !in.at_end();) {
    const std::vector<std::string_view> fields = between_commas(in.line());
    if (rows.empty() && !to_number(fields[0])) continue;
    if (fields.size() < kPoseColumns)
      in.fail("expected a time, a position and a quaternion, between commas");
    Row row{in, std::string(fields[0])};
    for (std::size_t i = 1; i < kPoseColumns; ++i)
      row.values.push_back(in.number_in(fields[i], "a number"));
    rows.push_back(std::move(row));
  }
  if (rows.empty()) fail(file.path, "the table has no rows of numbers");
  ImagePoses poses;
  for (const int index :
       rows_by_time(rows, sensor ? names_as_times(keys.keys(), sensor->parent_path() / "data.csv")
                                 : keys.keys())) {
    std::optional<Pose>& pose = poses.emplace_back();
    if (index < 0) continue;
    Pose body;
    body.set_quaternion(rows[index].quaternion(3));
    body.set_translation(Eigen::Vector3d(rows[index].values.data()));
    pose = body.after(body_from_camera).inverse();
  }
  return poses;
}

std::optional<ImagePoses> read_nerf(const InputFile& file, ImageKeys& keys, Notes& warnings) {
  const JsonDocument document(file);
  if (!document.root().has("frames")) return std::nullopt;
  keys.allow_bare_stems();
  ImagePoses poses(keys.keys().size());
  for (const Json& frame : document.root()["frames"].elements()) {
    const std::vector<Json> rows = frame["transform_matrix"].elements();
    if (rows.size() != 3 && rows.size() != 4) frame["transform_matrix"].fail("expected 4 rows");
    Matrix34d matrix;
    for (int i = 0; i < 3; ++i) matrix.row(i) = rows[i].numbers<Eigen::Vector4d>();
    matrix.middleCols<2>(1) *= -1;
    if (!is_rotation(matrix.leftCols<3>(), kStoredRotationTolerance))
      frame["transform_matrix"].fail("it is no rotation and translation");
    const int image =
        keys.take(frame["file_path"].string(), [&](std::string_view cause) { frame.fail(cause); });
    if (image >= 0) poses[image] = pose_from_matrix(matrix).inverse();
  }
  keys.finish(file.path, warnings);
  return poses;
}

}  // namespace linf::io
