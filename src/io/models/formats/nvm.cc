// VisualSFM's NVM_V3. A file may hold several models, which become separate parts of one scene.
#include <fmt/format.h>

#include "io/input_limits.h"
#include "io/message.h"
#include "io/models/feature_tracks.h"
#include "io/models/formats.h"

namespace linf::io {
namespace {

using Eigen::Vector3d;

bool stores_matrices(const ModelSource& source) {
  return source.extras.nvm_header.starts_with("NVM_V3_R9T");
}

// Line breaks carry no meaning in this format, but where a line is one camera, the name is all that
// stands ahead of its numbers.
std::string read_name(Tokenizer& in, std::size_t numbers) {
  const std::string_view first = in.word("an image's name");
  const std::string_view ahead = in.rest().substr(0, 4 * kLongestSpacedNvmName);
  const std::size_t line_end = ahead.find('\n');
  const std::vector<std::string_view> words = split_words(ahead.substr(0, line_end));
  const auto numeric = [](std::string_view word) { return to_number(word).has_value(); };
  if (line_end == std::string_view::npos || words.size() <= numbers ||
      words.size() - numbers > kMostNvmNameBlanks ||
      !std::all_of(words.end() - static_cast<std::ptrdiff_t>(numbers), words.end(), numeric)) {
    return std::string(first);
  }
  const std::string_view last = words[words.size() - numbers - 1];
  in.skip(last.data() + last.size() - ahead.data());
  return {first.data(), last.data() + last.size()};
}

void read_camera(Tokenizer& in, ModelSource& source) {
  const bool matrices = stores_matrices(source);
  std::string name = read_name(in, matrices ? 15 : 10);
  Lens lens{Projection::measured};
  lens.set(Term::f, in.number("a focal length"));
  Pose pose;
  if (matrices) {
    Eigen::Matrix3d rotation;
    for (auto row : rotation.rowwise()) row = in.numbers<Eigen::RowVector3d>("a camera's rotation");
    if (!rotation.isZero(0) && !is_rotation(rotation, kStoredRotationTolerance)) {
      in.fail("the camera's matrix is not a rotation");
    }
    pose.set_rotation(rotation);
    pose.set_translation(in.numbers<Vector3d>("a camera's translation", Unknown::allowed));
  } else {
    pose.set_quaternion(in.numbers<Eigen::Vector4d>("a quaternion"));
    pose.set_centre(in.numbers<Vector3d>("a camera's centre", Unknown::allowed));
  }
  lens.set(Term::a, in.number("a distortion term"));
  in.number("the 0 that ends a camera");
  add_image(source, lens, pose).name = std::move(name);
}

}  // namespace

Model read_nvm(const InputFile& file, const ReadOptions& options) {
  Tokenizer in(file);
  ModelSource source{.format = Format::nvm};
  Extras& extras = source.extras;
  extras.nvm_header = in.word("NVM_V3");
  if (extras.nvm_header != "NVM_V3" && extras.nvm_header != "NVM_V3_R9T") {
    in.fail(fmt::format("only NVM_V3 and NVM_V3_R9T are read, not {}", excerpt(extras.nvm_header)));
  }
  if (in.peek_line().starts_with("FixedK")) extras.nvm_header.append(" ").append(in.line());
  do {
    const std::size_t first_image = source.images.size();
    const std::size_t cameras = in.count("camera", 11);
    if (cameras == 0) {
      if (in.peek_line().empty()) in.line();
      while (!in.rest().empty()) extras.nvm_trailer.append(in.line()).push_back('\n');
      break;
    }
    for (std::size_t i = 0; i < cameras; ++i) read_camera(in, source);
    const std::size_t points = in.count("point", 7);
    read_feature_tracks(in, points, first_image, source);
    // A further model without points lists the images that could not be registered.
    if (points == 0 && first_image > 0) {
      for (std::size_t i = first_image; i < source.images.size(); ++i)
        source.images[i].registered = false;
    }
    extras.nvm_models.push_back({cameras, points});
  } while (!in.at_end());
  return model_from(std::move(source), file.path, options);
}

std::string nvm_text(const ModelSource& source) {
  const Extras& extras = source.extras;
  auto models = extras.nvm_models;
  if (models.empty() && !source.images.empty())
    models.push_back({source.images.size(), source.points.size()});
  const Groups tracks = tracks_of(source);
  TextWriter out;
  out.line(extras.nvm_header.empty() ? "NVM_V3" : extras.nvm_header);
  std::size_t first_image = 0;
  std::size_t first_point = 0;
  for (const auto& [cameras, points] : models) {
    out.line();
    out.line(cameras);
    for (std::size_t i = first_image; i < first_image + cameras; ++i) {
      const Image& image = source.images[i];
      const Pose& pose = image.pose;
      out.add(image.name, source.lens_of(image)[Term::f]);
      if (stores_matrices(source)) {
        out.add(pose.rotation().row(0), pose.rotation().row(1), pose.rotation().row(2),
                pose.translation());
      } else {
        out.add(pose.quaternion(), pose.centre());
      }
      out.line(source.lens_of(image)[Term::a], 0);
    }
    out.line();
    out.line(points);
    write_feature_tracks(out, source, tracks, first_point, first_point + points, first_image);
    first_image += cameras;
    first_point += points;
  }
  out.line();
  out.line(0);
  return out.take() + extras.nvm_trailer;
}

}  // namespace linf::io
