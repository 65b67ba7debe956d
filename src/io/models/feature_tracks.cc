#include "io/models/feature_tracks.h"

#include <cmath>

namespace linf::io {
namespace {

// Bundler's y is up.
double y_sign(const ModelSource& source) {
  return source.format == Format::bundler && !source.extras.y_is_down ? -1 : 1;
}

}  // namespace

void read_feature_tracks(Tokenizer& in, std::size_t count, std::size_t first_image,
                         ModelSource& source) {
  for (std::size_t i = 0; i < count; ++i) {
    Point point{.id = source.points.size(),
                .position = in.numbers<Eigen::Vector3d>("a point's coordinate", Unknown::allowed)};
    for (std::uint8_t& level : point.colour) {
      level = static_cast<std::uint8_t>(std::lround(std::clamp(in.number("a colour"), 0.0, 255.0)));
    }
    source.points.push_back(point);
    for (std::size_t left = in.count("view", 4); left > 0; --left) {
      View& view = source.views.emplace_back();
      view.image =
          static_cast<int>(first_image) + in.index("camera", source.images.size() - first_image);
      view.point = static_cast<int>(point.id);
      // Exporters that have no feature numbers write -1.
      view.feature =
          in.accept("-1") ? ~std::uint32_t{0} : in.integer<std::uint32_t>("a feature's index");
      view.pixel = in.numbers<Pixel>("a pixel coordinate");
      view.pixel.y() *= y_sign(source);
    }
  }
}

void write_feature_tracks(TextWriter& out, const ModelSource& source, const Groups& tracks,
                          std::size_t first, std::size_t last, std::size_t first_image) {
  for (std::size_t i = first; i < last; ++i) {
    const Point& point = source.points[i];
    if (source.format == Format::bundler) {
      out.line(point.position);
      out.line(point.colour);
    } else {
      out.add(point.position, point.colour);
    }
    out.add(tracks[i].size());
    for (const int k : tracks[i]) {
      const View& view = source.views[k];
      const std::int64_t feature =
          view.feature == ~std::uint32_t{0} ? -1 : std::int64_t{view.feature};
      out.add(view.image - first_image, feature, view.pixel.x(), y_sign(source) * view.pixel.y());
    }
    out.line();
  }
}

}  // namespace linf::io
