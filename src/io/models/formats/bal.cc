// Bundle Adjustment in the Large. Its cameras look along -z with y up.
#include "io/models/formats.h"
#include "io/text_writer.h"
#include "io/tokenizer.h"

namespace linf::io {

using Eigen::Vector3d;

Model read_bal(const InputFile& file, const ReadOptions& options) {
  Tokenizer in(file);
  RawModel raw(Format::bal);
  const std::size_t cameras = in.count("camera", 9);
  const std::size_t points = in.count("point", 3);
  raw.scene.observations.resize(in.count("observation", 4));
  std::vector<bool> observes(cameras, false);
  for (Observation& seen : raw.scene.observations) {
    seen.camera = in.index("camera", cameras);
    seen.point = in.index("point", points);
    seen.pixel = in.numbers<Keypoint>("a pixel coordinate");
    seen.pixel.y() *= -1;
    observes[seen.camera] = true;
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
    raw.append_image({}, lens, pose);
  }
  raw.scene.points.reserve(points);
  for (std::size_t i = 0; i < points; ++i) {
    raw.append_point(static_cast<std::int64_t>(i),
                     in.numbers<Vector3d>("a point's coordinate", Unknown::allowed));
  }
  in.expect_end();
  return model_from(std::move(raw), file.path, options);
}

std::string bal_text(const RawModel& raw) {
  TextWriter out;
  const auto a_line_each = [&](const Vector3d& values) {
    for (const double value : values) out.line(value);
  };
  out.line(raw.image_count(), raw.scene.points.size(), raw.scene.observations.size());
  for (const Observation& seen : raw.scene.observations) {
    out.line(seen.camera, seen.point, seen.pixel.x(), -seen.pixel.y());
  }
  for (std::size_t i = 0; i < raw.image_count(); ++i) {
    const Lens lens = lens_of(raw.intrinsics_of(i));
    a_line_each(raw.stored_poses[i].backward_angle_axis());
    a_line_each(turned_about(raw.stored_poses[i].translation()));
    a_line_each({lens[Term::f], lens[Term::k1], lens[Term::k2]});
  }
  for (const Vector3d& point : raw.scene.points) a_line_each(point);
  return out.take();
}

}  // namespace linf::io
