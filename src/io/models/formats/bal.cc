// Bundle Adjustment in the Large. Its cameras look along -z with y up.
#include "io/models/formats.h"
#include "io/text_writer.h"
#include "io/tokenizer.h"

namespace linf::io {

using Eigen::Vector3d;

Model read_bal(const InputFile& file, const ReadOptions& options) {
  Tokenizer in(file);
  ModelSource source{.format = Format::bal};
  const std::size_t cameras = in.count("camera", 9);
  const std::size_t points = in.count("point", 3);
  source.views.resize(in.count("observation", 4));
  std::vector<bool> observes(cameras, false);
  for (View& view : source.views) {
    view.image = in.index("camera", cameras);
    view.point = in.index("point", points);
    view.pixel = in.numbers<Pixel>("a pixel coordinate");
    view.pixel.y() *= -1;
    observes[view.image] = true;
  }
  for (std::size_t i = 0; i < cameras; ++i) {
    Pose pose;
    pose.set_backward_angle_axis(in.numbers<Vector3d>("a camera's rotation"));
    pose.set_translation(
        turned_about(in.numbers<Vector3d>("a camera's translation", Unknown::allowed)));
    Lens lens;
    lens.set(Term::f, in.number("a focal length"));
    if (observes[i] && lens[Term::f] <= 0) {
      in.fail("the camera is singular: its focal length is not positive");
    }
    for (const Term term : {Term::k1, Term::k2}) lens.set(term, in.number("a distortion term"));
    add_image(source, lens, pose);
  }
  source.points.reserve(points);
  for (std::size_t i = 0; i < points; ++i) {
    source.points.push_back(
        {.id = i, .position = in.numbers<Vector3d>("a point's coordinate", Unknown::allowed)});
  }
  in.expect_end();
  return model_from(std::move(source), file.path, options);
}

std::string bal_text(const ModelSource& source) {
  TextWriter out;
  const auto a_line_each = [&](const Vector3d& values) {
    for (const double value : values) out.line(value);
  };
  out.line(source.images.size(), source.points.size(), source.views.size());
  for (const View& view : source.views) {
    out.line(view.image, view.point, view.pixel.x(), -view.pixel.y());
  }
  for (const Image& image : source.images) {
    const Lens& lens = source.lens_of(image);
    a_line_each(image.pose.backward_angle_axis());
    a_line_each(turned_about(image.pose.translation()));
    a_line_each({lens[Term::f], lens[Term::k1], lens[Term::k2]});
  }
  for (const Point& point : source.points) a_line_each(point.position);
  return out.take();
}

}  // namespace linf::io
