// Formats that hold the cameras alone, each as world from camera.
#include <fmt/format.h>

#include <cmath>
#include <map>

#include "base/natural_order.h"
#include "io/json.h"
#include "io/message.h"
#include "io/models/formats.h"
#include "io/models/lens_layouts.h"
#include "io/poses/timeline.h"

namespace linf::io {
namespace {

/// Members of a JSON object, each before a comma.
std::string nerf_lens_text(const LensRecord& record, const std::filesystem::path& path) {
  using enum Term;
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
      std::ranges::find_if(kLayouts, [&](auto& one) { return one.holds(record.lens); });
  if (layout == kLayouts.end()) {
    fail(path, fmt::format("transforms.json has no lens model like {}: undistort the images first",
                           lens_layouts(Format::colmap_binary)[record.layout].name));
  }
  std::string text = fmt::format(R"("camera_model": "{}", "w": {}, "h": {}, )", layout->name,
                                 record.width, record.height);
  const Pixel half = Pixel(record.width, record.height) / 2;
  // A panorama's focal lengths are by convention half its width, and its height.
  std::vector<double> values{half.x(), 2 * half.y(), half.x(), half.y()};
  if (!layout->terms.empty()) values.clear();
  for (const Term term : layout->terms) values.push_back(record.lens[term]);
  for (std::size_t i = 0; const std::string_view key : split_words(layout->parameters)) {
    text += fmt::format(R"("{}": {}, )", key, json_number(values[i++]));
  }
  if (layout->projection != Projection::pinhole) return text;
  return text + fmt::format(R"("camera_angle_x": {}, )",
                            json_number(2 * std::atan(half.x() / record.lens[fx])));
}

std::vector<const Image*> placed_by_name(const ModelSource& source) {
  std::vector<const Image*> images;
  for (const Image& image : source.images) {
    if (image.registered && image.pose.is_placed()) images.push_back(&image);
  }
  std::ranges::stable_sort(images, NaturalOrder(), &Image::name);
  return images;
}

}  // namespace

std::string nerf_text(const ModelSource& source, const std::filesystem::path& path) {
  const std::vector<const Image*> images = placed_by_name(source);
  if (images.empty()) fail(path, "no camera has a position");
  const bool is_shared =
      std::ranges::all_of(images, [&](auto* image) { return image->lens == images.front()->lens; });
  const auto frame_text = [&](const Image* image) {
    Eigen::Matrix4d matrix = Eigen::Matrix4d::Identity();
    matrix.topRows<3>() << turned_about(image->pose.rotation()).transpose(), image->pose.centre();
    return fmt::format(
        "\n    {{\"file_path\": {}, {}\"transform_matrix\": {}}}",
        json_string("images/" + image->name),
        is_shared ? "" : nerf_lens_text(source.lenses[image->lens], path),
        json_array(matrix.rowwise(), [](const auto& row) { return json_numbers(row); }));
  };
  return fmt::format("{{\n  {}\"frames\": {}\n}}\n",
                     is_shared ? nerf_lens_text(source.lenses[images.front()->lens], path) : "",
                     json_array(images, frame_text, ","));
}

std::string tum_text(const ModelSource& source, Notes& notes) {
  const std::vector<const Image*> images = placed_by_name(source);
  std::map<double, const Image*> by_time;
  for (const Image* image : images) {
    if (const auto time = time_in_name(image->name)) by_time.emplace(*time, image);
  }
  if (by_time.size() < images.size()) {
    notes.emplace_back(
        "The names of the images hold no distinct times, so they are numbered from 0 in the order "
        "of their names.");
    by_time.clear();
    for (const Image* image : images) by_time.emplace(by_time.size(), image);
  }
  std::string text = "# timestamp tx ty tz qx qy qz qw\n";
  for (const auto& [time, image] : by_time) {
    const Eigen::Vector3d c = image->pose.centre();
    const Eigen::Vector4d q = image->pose.quaternion().normalized();
    text += fmt::format("{:.6f} {} {} {} {} {} {} {}\n", time, c.x(), c.y(), c.z(), -q[1], -q[2],
                        -q[3], q[0]);
  }
  return text;
}

}  // namespace linf::io
