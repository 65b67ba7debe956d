// OpenSfM's reconstruction.json, with the tracks.csv beside it. Its image coordinates run from the
// image's centre, in units of the longer side.
#include <fmt/format.h>

#include <Eigen/Geometry>
#include <charconv>
#include <map>
#include <set>
#include <span>

#include "base/os/file_system.h"
#include "io/compression.h"
#include "io/input_limits.h"
#include "io/json.h"
#include "io/message.h"
#include "io/models/formats.h"
#include "io/models/lens_layouts.h"
#include "scene/geography.h"

namespace linf::io {
namespace {

constexpr std::string_view kTracksHeader = "OPENSFM_TRACKS_VERSION_v";
constexpr std::array<std::pair<const char*, Term>, 6> kOpenSfmTerms{{{"k1", Term::k1},
                                                                     {"k2", Term::k2},
                                                                     {"k3", Term::k3},
                                                                     {"k4", Term::k4},
                                                                     {"p1", Term::p1},
                                                                     {"p2", Term::p2}}};

struct ImageFrame {
  explicit ImageFrame(const LensRecord& record)
      : centre(Pixel(record.width, record.height) / 2), side(2 * centre.maxCoeff()) {}

  Pixel centre;
  double side;
};

LensRecord opensfm_lens(const Json& camera) {
  const auto number = [&](const char* key) { return camera.has(key) ? camera[key].number() : 0.0; };
  LensRecord record{.width = camera["width"].integer<std::uint32_t>(),
                    .height = camera["height"].integer<std::uint32_t>()};
  if (record.width == 0 || record.height == 0)
    camera.fail("the width and the height must be positive");
  std::string type =
      camera.has("projection_type") ? camera["projection_type"].string() : "perspective";
  if (type == "equirectangular") type = "spherical";
  const auto layouts = lens_layouts(Format::opensfm);
  const auto layout = std::ranges::find(layouts, type, &LensLayout::name);
  if (layout == layouts.end()) {
    camera.fail(
        fmt::format("the projection type {} is not read; perspective, brown, fisheye, "
                    "fisheye_opencv and spherical are",
                    excerpt(type)));
  }
  record.layout = static_cast<int>(layout - layouts.begin());
  const ImageFrame frame(record);
  Lens& lens = record.lens = {layout->projection};
  if (lens.projection == Projection::spherical) lens = spherical_lens(frame.side, frame.side / 2);
  for (const auto& [key, term] : kOpenSfmTerms) {
    if (std::ranges::count(layout->terms, term) > 0) lens.set(term, number(key));
  }
  if (!layout->terms.empty()) {
    const bool is_square = layout->terms.front() == Term::f;
    lens.set(Term::fx, frame.side * camera[is_square ? "focal" : "focal_x"].number());
    lens.set(Term::fy, frame.side * camera[is_square ? "focal" : "focal_y"].number());
  }
  if (!(lens[Term::fx] > 0 && lens[Term::fy] > 0)) camera.fail("the focal length must be positive");
  lens.set(Term::cx, frame.centre.x() + frame.side * number("c_x"));
  lens.set(Term::cy, frame.centre.y() + frame.side * number("c_y"));
  return record;
}

/// Version 1 lacks the last two columns. With no header, the scale after `y` is missing too.
std::string as_version_2(std::string_view row, std::string_view y, std::string_view header) {
  const std::size_t after_y = y.data() + y.size() - row.data();
  return fmt::format("{}{}{}{}\n", row.substr(0, after_y), header.empty() ? "\t0" : "",
                     row.substr(after_y), header.ends_with('2') ? "" : "\t-1\t-1");
}

class OpenSfmReader {
 public:
  explicit OpenSfmReader(const Json& model) {
    std::map<std::string, int> lenses;
    for (const auto& [name, camera] : model["cameras"].members()) {
      lenses[name] = static_cast<int>(source.lenses.size());
      source.lenses.emplace_back(opensfm_lens(camera)).id = lenses[name] + 1;
    }
    for (const auto& [name, shot] : model["shots"].members()) {
      const auto lens = lenses.find(shot["camera"].string());
      if (lens == lenses.end()) shot["camera"].fail("there is no such camera");
      images_[name] = static_cast<int>(source.images.size());
      Image& image = source.images.emplace_back(
          Image{static_cast<std::uint32_t>(images_.size()), name, lens->second});
      image.pose.set_rotation(rotation_by(shot["rotation"].numbers<Eigen::Vector3d>()));
      image.pose.set_translation(shot["translation"].numbers<Eigen::Vector3d>());
    }
    if (model.has("points")) read_points(model["points"]);
  }

  void read_tracks(const InputFile& file) {
    Tokenizer in(file);
    const std::string_view header = in.rest().starts_with(kTracksHeader) ? in.line() : "";
    while (!in.rest().empty()) {
      const std::string_view line = in.line();
      if (line.empty()) continue;
      std::array<std::string_view, 5> fields;
      for (std::size_t i = 0, start = 0; i < fields.size(); ++i) {
        if (start > line.size())
          in.fail("expected an image, a track, a feature, x and y, between tabs");
        const std::size_t end = std::min(line.find('\t', start), line.size());
        fields[i] = line.substr(start, end - start);
        start = end + 1;
      }
      const auto image = images_.find(fields[0]);
      const auto point = points_.find(fields[1]);
      if (image == images_.end() || point == points_.end()) {
        source.extras.other_tracks += as_version_2(line, fields[4], header);
        continue;
      }
      const double feature = in.number_in(fields[2], "a feature number");
      const Pixel place{in.number_in(fields[3], "x"), in.number_in(fields[4], "y")};
      if (!(feature >= 0 && feature <= static_cast<double>(kMaxCount)))
        in.fail("the feature number is out of range");
      const ImageFrame frame(source.lenses[source.images[image->second].lens]);
      source.views.push_back({image->second, point->second, static_cast<std::uint32_t>(feature), -1,
                              frame.centre + frame.side * place});
    }
    std::ranges::stable_sort(source.views, {}, &View::point);
  }

  ModelSource source{.format = Format::opensfm};

 private:
  /// Tracks are named by text, which OpenSfM itself fills with numbers.
  void read_points(const Json& all) {
    std::vector<std::pair<std::string, Json>> members = all.members();
    std::ranges::stable_sort(members, {}, [](const auto& member) { return member.first.size(); });
    bool are_numbered = true;
    for (const auto& [name, entry] : members) {
      points_[name] = static_cast<int>(source.points.size());
      Point& point = source.points.emplace_back(
          Point{.position = entry["coordinates"].numbers<Eigen::Vector3d>()});
      std::from_chars(name.data(), name.data() + name.size(), point.id);
      are_numbered = are_numbered && std::to_string(point.id) == name && point.id <= kMaxCount;
      if (!entry.has("color")) continue;
      const auto colour = entry["color"].numbers<Eigen::Vector3d>();
      for (int i = 0; i < 3; ++i)
        point.colour[i] = static_cast<std::uint8_t>(std::clamp(colour[i], 0.0, 255.0));
    }
    for (std::size_t i = 0; i < source.points.size() && !are_numbered; ++i) {
      source.points[i].id = i;
      source.extras.track_names.push_back(members[i].first);
    }
  }

  std::map<std::string, int, std::less<>> images_;
  std::map<std::string, int, std::less<>> points_;
};

std::string opensfm_camera_text(const LensRecord& record) {
  const Lens& lens = record.lens;
  const ImageFrame frame(record);
  const Pixel shift = (Pixel(lens[Term::cx], lens[Term::cy]) - frame.centre) / frame.side;
  const auto layouts = lens_layouts(Format::opensfm);
  // The models with one focal length have no principal point. Each is followed by one that has.
  const bool is_square =
      !layouts[record.layout].terms.empty() && layouts[record.layout].terms.front() == Term::f;
  const LensLayout& layout = layouts[record.layout + (is_square && !shift.isZero(0) ? 1 : 0)];
  std::string text = fmt::format(R"({{"projection_type": "{}", "width": {}, "height": {})",
                                 layout.name, record.width, record.height);
  const auto add = [&](const char* key, double value) {
    text += fmt::format(R"(, "{}": {})", key, json_number(value));
  };
  if (std::ranges::count(layout.terms, Term::f) > 0) add("focal", lens[Term::f] / frame.side);
  if (std::ranges::count(layout.terms, Term::fx) > 0) {
    add("focal_x", lens[Term::fx] / frame.side);
    add("focal_y", lens[Term::fy] / frame.side);
    add("c_x", shift.x());
    add("c_y", shift.y());
  }
  for (const auto& [key, term] : kOpenSfmTerms) {
    if (std::ranges::count(layout.terms, term) > 0) add(key, lens[term]);
  }
  return text + "}";
}

template <typename Records, typename Member>
std::string members_text(const Records& records, const Member& member) {
  std::string text = json_array(
      records, [&](const auto& record) { return "\n    " + member(record); }, ",");
  text.front() = '{';
  text.back() = '}';
  return text;
}

std::string track_name(const ModelSource& source, const Point& point) {
  const std::vector<std::string>& names = source.extras.track_names;
  return point.id < names.size() ? names[point.id] : std::to_string(point.id);
}

std::filesystem::path own_tracks(const std::filesystem::path& path) {
  return uncompressed_name(path).replace_extension(".tracks.csv");
}

/// A folder has one tracks.csv. A file under another name than OpenSfM's own writes that only if it
/// is no other file's.
std::string tracks_to_write(const std::filesystem::path& path) {
  const std::filesystem::path folder = path.parent_path();
  const bool is_anothers = is_present(folder / kOpenSfmFile) ||
                           (is_present(folder / kOpenSfmTracks) && !is_present(path));
  const bool has_own = path.filename() != kOpenSfmFile && is_anothers;
  return (has_own ? own_tracks(path) : opensfm_tracks_of(path)).filename().string();
}

std::string tracks_text(const ModelSource& source) {
  std::string text = fmt::format("{}2\n", kTracksHeader);
  for (const View& view : source.views) {
    const Image& image = source.images[view.image];
    const Point& point = source.points[view.point];
    const ImageFrame frame(source.lenses[image.lens]);
    const Pixel place = (view.pixel - frame.centre) / frame.side;
    // The scale is the deviation of a keypoint, which no other format keeps: one pixel.
    fmt::format_to(std::back_inserter(text), "{}\t{}\t{}\t{}\t{}\t{}\t{}\t{}\t{}\t-1\t-1\n",
                   image.name, track_name(source, point), view.feature, place.x(), place.y(),
                   1 / frame.side, point.colour[0], point.colour[1], point.colour[2]);
  }
  return text + source.extras.other_tracks;
}

}  // namespace

std::filesystem::path opensfm_tracks_of(const std::filesystem::path& path) {
  const bool has_own = path.filename() != kOpenSfmFile && is_present(own_tracks(path));
  return has_own ? own_tracks(path) : path.parent_path() / kOpenSfmTracks;
}

Model read_opensfm(const InputFile& file, const ReadOptions& options) {
  const JsonDocument document(file);
  const std::vector<Json> models = document.root().elements();
  if (models.empty()) fail(file.path, "it holds no reconstruction");
  Notes warnings;
  if (models.size() > 1)
    warnings.push_back(fmt::format("The file holds {} reconstructions; the first is the one read.",
                                   models.size()));
  OpenSfmReader reader(models.front());
  for (const Json& further : std::span(models).subspan(1))
    reader.source.extras.further_reconstructions.push_back(further.text());
  const std::filesystem::path tracks = opensfm_tracks_of(file.path);
  if (file_kind(tracks) != FileKind::absent) {
    reader.read_tracks(read_text(tracks));
  } else if (!reader.source.points.empty()) {
    warnings.push_back(fmt::format(
        "There is no {} beside the file, so the model has no observations.", kOpenSfmTracks));
  }
  Model model = model_from(std::move(reader.source), file.path, options, std::move(warnings));
  if (models.front().has("reference_lla")) {
    const Json place = models.front()["reference_lla"];
    const GeographicPosition origin{place["latitude"].number(), place["longitude"].number(),
                                    place["altitude"].number()};
    if (const std::string defect = linf::defect_of(origin); !defect.empty()) place.fail(defect);
    // OpenSfM writes zeros where the images have no GPS.
    if (origin.latitude != 0 || origin.longitude != 0) model.origin = origin;
  }
  return model;
}

ModelFiles opensfm_files(const std::filesystem::path& path, const ModelSource& source,
                         const std::optional<GeographicPosition>& origin) {
  std::set<std::string_view> names;
  for (const Image& image : source.images) {
    if (names.insert(image.name).second && image.name.find_first_of("\t\r\n") == std::string::npos)
      continue;
    fail(path, fmt::format("OpenSfM keys its tracks by the image's name, and {} is repeated or "
                           "holds a tab or a line break",
                           excerpt(image.name)));
  }
  const std::string cameras = members_text(source.lenses, [](const LensRecord& record) {
    return fmt::format(R"("camera {:05}": {})", record.id, opensfm_camera_text(record));
  });
  const std::string shots = members_text(source.images, [&](const Image& image) {
    return fmt::format(R"({}: {{"camera": "camera {:05}", "rotation": {}, "translation": {}}})",
                       json_string(image.name), source.lenses[image.lens].id,
                       json_numbers(tangent_of(image.pose.rotation())),
                       json_numbers(image.pose.translation()));
  });
  const std::string points = members_text(source.points, [&](const Point& point) {
    return fmt::format(R"({}: {{"coordinates": {}, "color": {}}})",
                       json_string(track_name(source, point)), json_numbers(point.position),
                       json_numbers(point.colour));
  });
  const GeographicPosition place = origin.value_or(GeographicPosition());
  std::string text = fmt::format(
      "[{{\n  \"cameras\": {},\n  \"shots\": {},\n  \"points\": {},\n  \"reference_lla\": "
      "{{\"latitude\": {}, \"longitude\": {}, \"altitude\": {}}}\n}}",
      cameras, shots, points, json_number(place.latitude), json_number(place.longitude),
      json_number(place.altitude));
  for (const std::string& further : source.extras.further_reconstructions) text += ",\n" + further;
  // Shots' metadata, rigs and the scales of keypoints are not carried over.
  return {text + "]\n", {{tracks_to_write(path), tracks_text(source)}}, {}, /*keeps_old=*/true};
}

}  // namespace linf::io
