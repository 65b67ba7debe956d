#include "io/models/feature_tracks.h"

#include <cmath>

namespace linf::io {
namespace {

// Bundler's y is up.
double y_sign(const RawModel& raw) {
  return raw.format == Format::bundler && !raw.file.is_from_corner ? -1 : 1;
}

}  // namespace

void read_feature_tracks(Tokenizer& in, std::size_t count, std::size_t first_image, RawModel& raw) {
  for (std::size_t i = 0; i < count; ++i) {
    const int point = static_cast<int>(raw.scene.points.size());
    raw.append_point(point, in.numbers<Eigen::Vector3d>("a point's coordinate", Unknown::allowed));
    for (std::uint8_t& level : raw.colours.emplace_back()) {
      level = static_cast<std::uint8_t>(std::lround(std::clamp(in.number("a colour"), 0.0, 255.0)));
    }
    for (std::size_t left = in.count("view", 4); left > 0; --left) {
      Observation& seen = raw.scene.observations.emplace_back();
      seen.camera =
          static_cast<int>(first_image) + in.index("camera", raw.image_count() - first_image);
      seen.point = point;
      // Exporters that have no feature numbers write -1.
      seen.keypoint =
          in.accept("-1") ? -1 : static_cast<int>(in.integer<std::uint32_t>("a feature's index"));
      seen.pixel = in.numbers<Keypoint>("a pixel coordinate");
      seen.pixel.y() *= y_sign(raw);
    }
  }
}

void write_feature_tracks(TextWriter& out, const RawModel& raw, const Groups& tracks,
                          std::size_t first, std::size_t last, const std::vector<int>& numbers) {
  for (std::size_t i = first; i < last; ++i) {
    if (raw.format == Format::bundler) {
      out.line(raw.scene.points[i]);
      out.line(raw.colours[i]);
    } else {
      out.add(raw.scene.points[i], raw.colours[i]);
    }
    out.add(tracks[i].size());
    for (const int k : tracks[i]) {
      const Observation& seen = raw.scene.observations[k];
      const std::int64_t feature =
          seen.keypoint == -1 ? -1 : std::int64_t{static_cast<std::uint32_t>(seen.keypoint)};
      out.add(numbers[seen.camera], feature, seen.pixel.x(), y_sign(raw) * seen.pixel.y());
    }
    out.line();
  }
}

}  // namespace linf::io
