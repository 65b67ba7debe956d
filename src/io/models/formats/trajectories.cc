// Formats that hold the cameras alone, each as world from camera.
#include <fmt/format.h>

#include <cmath>
#include <map>

#include "base/natural_order.h"
#include "io/json_writer.h"
#include "io/message.h"
#include "io/models/formats.h"
#include "io/poses/timeline.h"

namespace linf::io {
namespace {

JsonValue nerf_lens_json(const Intrinsics& record, const std::filesystem::path& path) {
  using enum Term;
  const Lens lens = lens_of(record);
  static const std::array<LensLayout, 3> kLayouts{
      {{"OPENCV",
        Projection::pinhole,
        {fx, fy, cx, cy, k1, k2, p1, p2, k3},
        "fl_x fl_y cx cy k1 k2 p1 p2 k3"},
       {"OPENCV_FISHEYE",
        Projection::fisheye,
        {fx, fy, cx, cy, k1, k2, k3, k4},
        "fl_x fl_y cx cy k1 k2 k3 k4"},
       {"EQUIRECTANGULAR", Projection::spherical, {}, "fl_x fl_y cx cy"}}};
  const auto* const layout =
      std::ranges::find_if(kLayouts, [&](auto& one) { return one.holds(lens); });
  if (layout == kLayouts.end()) {
    fail(path, fmt::format("transforms.json has no lens model like {}: undistort the images first",
                           record.model));
  }
  JsonValue json{{"camera_model", layout->name}, {"w", record.width}, {"h", record.height}};
  const Keypoint half = Keypoint(record.width, record.height) / 2;
  // A panorama's focal lengths are by convention half its width, and its height.
  std::vector<double> values{half.x(), 2 * half.y(), half.x(), half.y()};
  if (!layout->terms.empty()) values.clear();
  for (const Term term : layout->terms) values.push_back(lens[term]);
  for (std::size_t i = 0; const std::string_view key : split_words(layout->parameters)) {
    json[std::string(key)] = values[i++];
  }
  if (layout->projection == Projection::pinhole)
    json["camera_angle_x"] = 2 * std::atan(half.x() / lens[fx]);
  return json;
}

std::vector<int> placed_by_name(const RawModel& raw) {
  std::vector<int> images;
  for (int i = 0; i < std::ssize(raw.image_ids); ++i) {
    if (raw.stored_poses[i].is_placed()) images.push_back(i);
  }
  std::ranges::stable_sort(images, NaturalOrder(),
                           [&](int i) -> const std::string& { return raw.image_names[i]; });
  return images;
}

}  // namespace

std::string nerf_text(const RawModel& raw, const std::filesystem::path& path) {
  const std::vector<int> images = placed_by_name(raw);
  if (images.empty()) fail(path, "no camera has a position");
  const bool is_shared = std::ranges::all_of(images, [&](int image) {
    return raw.image_intrinsics[image] == raw.image_intrinsics[images.front()];
  });
  const auto frame_json = [&](int image) {
    Eigen::Matrix4d matrix = Eigen::Matrix4d::Identity();
    matrix.topRows<3>() << turned_about(raw.stored_poses[image].rotation()).transpose(),
        raw.stored_poses[image].centre();
    JsonValue frame{{"file_path", "images/" + raw.image_names[image]}};
    if (!is_shared) frame.update(nerf_lens_json(raw.intrinsics_of(image), path));
    frame["transform_matrix"] = json_rows(matrix);
    return frame;
  };
  JsonWriter out;
  out.begin_object();
  if (is_shared) {
    const JsonValue lens = nerf_lens_json(raw.intrinsics_of(images.front()), path);
    for (const auto& member : lens.items()) out.add(member.key(), member.value());
  }
  out.add_array("frames", images, frame_json);
  return out.take();
}

std::string tum_text(const RawModel& raw, Notes& notes) {
  const std::vector<int> images = placed_by_name(raw);
  std::map<double, int> by_time;
  for (const int image : images) {
    if (const auto time = time_in_name(raw.image_names[image])) by_time.emplace(*time, image);
  }
  if (by_time.size() < images.size()) {
    notes.emplace_back(
        "The names of the images hold no distinct times, so they are numbered from 0 in the order "
        "of their names.");
    by_time.clear();
    for (const int image : images) by_time.emplace(by_time.size(), image);
  }
  std::string text = "# timestamp tx ty tz qx qy qz qw\n";
  for (const auto& [time, image] : by_time) {
    const Eigen::Vector3d c = raw.stored_poses[image].centre();
    const Eigen::Vector4d q = raw.stored_poses[image].quaternion().normalized();
    text += fmt::format("{:.6f} {} {} {} {} {} {} {}\n", time, c.x(), c.y(), c.z(), -q[1], -q[2],
                        -q[3], q[0]);
  }
  return text;
}

}  // namespace linf::io
