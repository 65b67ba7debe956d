#include "io/models/conversion.h"

#include <fmt/format.h>

#include <cmath>
#include <limits>
#include <utility>

#include "io/input_limits.h"
#include "io/message.h"
#include "io/models/edits.h"
#include "io/models/lens_layouts.h"
#include "io/models/rigs.h"
#include "io/tokenizer.h"

namespace linf::io {
namespace {

using enum Format;

bool has_features(Format format) { return has_ids(format) || format == bundler || format == nvm; }
bool same_family(Format a, Format b) { return a == b || (is_colmap(a) && is_colmap(b)); }
bool keeps_unregistered(Format format) { return format == bundler || format == openmvg; }

std::vector<std::string_view> losses(const ModelSource& source, Format target) {
  const Extras& extras = source.extras;
  const auto any_image = [&](auto test) { return std::ranges::any_of(source.images, test); };
  std::size_t keypoints = 0;
  for (const Image& image : source.images) keypoints += image.keypoints.size();
  const bool coloured = std::ranges::any_of(
      source.points, [](const Point& point) { return point.colour != Point::kNoColour; });
  const bool lensless = target == pmat || target == ply;

  std::vector<std::string_view> lost;
  const auto add = [&](std::string_view what, bool is_lost) {
    if (is_lost) lost.push_back(what);
  };
  add("ids", has_ids(source.format) && !has_ids(target));
  add("image sizes", has_ids(source.format) && !has_ids(target));
  add("colours", coloured && (target == pmat || target == bal || target == openmvg));
  add("lens distortion", lensless && any_image([&](const Image& image) {
                           return image.registered && source.lens_of(image).distorts();
                         }));
  add("feature numbers",
      has_features(source.format) && (!has_features(target) || is_colmap(target)));
  add("unmatched keypoints", keypoints > source.views.size());
  add("unregistered images", !keeps_unregistered(target) &&
                                 any_image([](const Image& image) { return !image.registered; }));
  add("observations that were not used",
      target == pmat &&
          std::ranges::any_of(source.views, [](const View& view) { return view.observation < 0; }));
  add("rigs and frames", !extras.rigs.empty());
  add("the division into models", extras.nvm_models.size() > 1);
  add("the further reconstructions", !extras.further_reconstructions.empty());
  add("the fixed calibration", extras.nvm_header.find("FixedK") != std::string::npos);
  add("the focal lengths of the image list",
      any_image([](const Image& image) { return !image.list_suffix.empty(); }));
  add("the root path", !extras.root_path.empty());
  add("control points", !extras.control_points.empty());
  add("pose priors",
      any_image([](const Image& image) { return image.openmvg && image.openmvg->has_priors; }));
  return lost;
}

// Unregistered images keep at most a name, in the formats that have a slot for one.
void drop_unregistered(ModelSource& source, Format target) {
  const auto registered = [&](std::size_t i) { return source.images[i].registered; };
  std::erase_if(source.views, [&](const View& view) { return !registered(view.image); });
  for (Image& image : source.images) image.lens = image.registered ? image.lens : -1;
  if (keeps_unregistered(target)) return;
  std::vector<Frame>& frames = source.extras.frames;
  for (Frame& frame : frames) {
    std::erase_if(frame.data, [&](const Frame::Datum& datum) {
      const int image = find_id(source.images, datum.id);
      return datum.sensor.type == Sensor::kCamera && image >= 0 && !registered(image);
    });
  }
  std::erase_if(frames, [](const Frame& frame) { return frame.data.empty(); });
  const std::vector<int> new_index = keep_if(source.images, registered);
  for (Frame& frame : frames) {
    for (Frame::Datum& datum : frame.data)
      datum.image = datum.image < 0 ? -1 : new_index[datum.image];
  }
  for (View& view : source.views) view.image = new_index[view.image];
  source.extras.nvm_models.clear();
}

void drop_unused_lenses(ModelSource& source) {
  std::vector<bool> used(source.lenses.size(), false);
  for (const Image& image : source.images) {
    if (image.registered) used[image.lens] = true;
  }
  const std::vector<int> new_index = keep_if(source.lenses, [&](std::size_t i) { return used[i]; });
  for (Image& image : source.images) image.lens = image.registered ? new_index[image.lens] : -1;
}

// Where others have observations, an image with neither those nor a position is not registered.
void unregister_unplaced(ModelSource& source, Format target, Notes& notes) {
  std::vector<bool> observes(source.images.size(), false);
  for (const View& view : source.views) {
    if (view.observation >= 0) observes[view.image] = true;
  }
  if (std::ranges::count(observes, true) == 0) return;
  std::vector<std::string> names;
  for (std::size_t i = 0; i < source.images.size(); ++i) {
    Image& image = source.images[i];
    if (!image.registered || image.pose.is_placed() || observes[i]) continue;
    image.registered = false;
    names.push_back(image.label());
  }
  if (names.empty()) return;
  drop_unregistered(source, target);
  note_images("With no position and no observations, no pose is written for", names, notes);
}

// Other programs refuse a NaN in text. In binary COLMAP itself marks unknown translations so, and
// puts unknown points at the origin.
void zero_unknown_positions(ModelSource& source, Format target, Notes& notes) {
  std::size_t cameras = 0;
  if (target != colmap_binary) {
    cameras = std::ranges::count_if(source.images, [](const Image& image) {
      return image.registered && !image.pose.is_placed();
    });
    zero_unknown_frames(source);
    for (Image& image : source.images) {
      if (image.pose.is_placed()) continue;
      image.pose.set_translation(Eigen::Vector3d::Zero());
      image.moved = true;
    }
  }
  std::size_t points = 0;
  for (Point& point : source.points) {
    if (point.position.allFinite()) continue;
    point.position.setZero();
    ++points;
  }
  if (cameras + points == 0) return;
  notes.push_back(fmt::format("The unknown positions of {} and {} are written as zeros.",
                              counted(cameras, "camera"), counted(points, "point")));
}

// The first layout that holds the lens, which is the oldest and so the most widely read; or -1.
int best_layout(const LensRecord& record, Format target) {
  if ((target == openmvg || target == opensfm) && record.lens.projection == Projection::spherical &&
      (record.width != 2 * record.height ||
       record.lens !=
           spherical_lens(static_cast<double>(record.width), static_cast<double>(record.height)))) {
    return -1;
  }
  const auto layouts = lens_layouts(target);
  const auto found = std::ranges::find_if(
      layouts, [&](const LensLayout& layout) { return layout.holds(record.lens); });
  return found == layouts.end() ? -1 : static_cast<int>(found - layouts.begin());
}

// The same terms and projection, about another principal point.
bool only_shifted(Lens from, const Lens& to) {
  from.set(Term::cx, to[Term::cx]);
  from.set(Term::cy, to[Term::cy]);
  return from == to;
}

// Moves each measurement to where the present lens would have made it.
void remeasure(ModelSource& source, const std::vector<LensRecord>& before, Notes& notes) {
  for (View& view : source.views) {
    const int index = source.images[view.image].lens;
    const Lens& from = before[index].lens;
    const Lens& to = source.lenses[index].lens;
    if (only_shifted(from, to)) {
      view.pixel += Pixel(to[Term::cx] - from[Term::cx], to[Term::cy] - from[Term::cy]);
      continue;
    }
    const auto ray = from.ray_of(view.pixel);
    const auto pixel = ray ? to.pixel_of(*ray) : std::nullopt;
    if (pixel) view.pixel = *pixel;
    if (!pixel) view.image = -1;
  }
  const auto lost = std::erase_if(source.views, [](const View& view) { return view.image < 0; });
  if (lost == 0) return;
  notes.push_back(
      fmt::format("Left out {} that cannot be undistorted.", counted(lost, "observation")));
}

// Gives each lens a layout of the target, changing it as little as that takes.
void fit_lenses(ModelSource& source, Format target, const std::filesystem::path& path,
                Notes& notes) {
  const std::vector<LensRecord> before = source.lenses;
  bool centred = false;
  bool squared = false;
  bool undistorted = false;
  for (LensRecord& record : source.lenses) {
    Lens& lens = record.lens;
    if (!has_ids(target) && (lens[Term::cx] != 0 || lens[Term::cy] != 0)) {
      lens.set(Term::cx, 0);
      lens.set(Term::cy, 0);
      centred = true;
    }
    if (best_layout(record, target) < 0 && !is_colmap(target) && target != opensfm &&
        lens[Term::fx] != lens[Term::fy]) {
      lens.set(Term::f,
               lens.is_wide() ? lens.wide_focal_length() : (lens[Term::fx] + lens[Term::fy]) / 2);
      squared = squared || !lens.is_wide();
      undistorted = undistorted || lens.is_wide();
    }
    if (best_layout(record, target) < 0) {
      lens = lens.undistorted();
      undistorted = true;
    }
    record.layout = best_layout(record, target);
    if (record.layout >= 0) continue;
    fail(path, fmt::format("the {} format cannot hold a fisheye or spherical lens; COLMAP's and "
                           "OpenMVG's can",
                           to_string(target)));
  }

  remeasure(source, before, notes);
  if (centred)
    notes.emplace_back(
        "Observations are now measured from the principal point, which the format does not store.");
  if (squared)
    notes.emplace_back(
        "The format has one focal length, so fx and fy are averaged and the observations rescaled. "
        "Errors in pixels change with them.");
  if (undistorted)
    notes.emplace_back(
        "The format lacks this lens model, so the observations are written without its "
        "distortion.");
}

// A lens without a principal point gets it at the centre of its image. One without a size is taken
// to be centred on that point and just large enough: for its own views if the point is known, and
// else for those of all such lenses, since most images come from one camera.
void complete_sizes(ModelSource& source, Notes& notes) {
  const std::vector<LensRecord> before = source.lenses;
  const auto principal_point = [](const Lens& lens) {
    return Pixel(lens[Term::cx], lens[Term::cy]);
  };
  std::vector<Pixel> reach(source.lenses.size(), Pixel::Zero());
  Pixel shared_reach = Pixel::Zero();
  for (const View& view : source.views) {
    const int index = source.images[view.image].lens;
    const Pixel centre = principal_point(before[index].lens);
    Pixel& widest = centre.isZero(0) && before[index].width == 0 ? shared_reach : reach[index];
    widest = widest.cwiseMax((view.pixel - centre).cwiseAbs());
  }
  for (std::size_t i = 0; i < source.lenses.size(); ++i) {
    LensRecord& record = source.lenses[i];
    const Pixel centre = principal_point(record.lens);
    if (record.width == 0) {
      const Pixel half =
          (centre.isZero(0) ? shared_reach : reach[i]).cwiseMin(1e9).array().floor() + 1;
      const Pixel size = ((centre.isZero(0) ? half : centre) + centre.cwiseMax(half))
                             .cwiseMax(1)
                             .cwiseMin(4e9)
                             .array()
                             .round();
      record.width = static_cast<std::uint64_t>(size.x());
      record.height = static_cast<std::uint64_t>(size.y());
    }
    if (!centre.isZero(0)) continue;
    record.lens.set(Term::cx, static_cast<double>(record.width) / 2);
    record.lens.set(Term::cy, static_cast<double>(record.height) / 2);
  }
  remeasure(source, before, notes);
  if (std::ranges::count(before, 0U, &LensRecord::width) == 0) return;
  notes.emplace_back(
      "The input has no image sizes, so they are estimated from the observations. --image-size or "
      "--images gives the true ones.");
}

void number_features(ModelSource& source, Format target) {
  std::vector<std::uint32_t> next(source.images.size(), 0);
  for (View& view : source.views) {
    view.feature = next[view.image]++;
    if (is_colmap(target)) source.images[view.image].keypoints.push_back(view.pixel);
  }
}

void fit_ids(ModelSource& source, Format target, Notes& notes) {
  if (is_colmap(target) && !has_ids(source.format)) {  // COLMAP counts from 1.
    for (LensRecord& record : source.lenses) ++record.id;
    for (Image& image : source.images) ++image.id;
    for (Point& point : source.points) ++point.id;
  }
  if (target == openmvg && !source.points.empty() &&
      source.points.back().id >= std::numeric_limits<std::uint32_t>::max()) {
    for (std::size_t i = 0; i < source.points.size(); ++i) source.points[i].id = i;
    notes.emplace_back("Points are numbered afresh, because the format's ids have 32 bits.");
  }
}

// OpenMVG keys a point's views by image.
void drop_repeated_views(ModelSource& source, Notes& notes) {
  const Groups tracks = tracks_of(source);
  std::vector<int> last_point(source.images.size(), -1);
  for (std::size_t point = 0; point < source.points.size(); ++point) {
    for (const int k : tracks[point]) {
      View& view = source.views[k];
      if (std::exchange(last_point[view.image], view.point) == view.point) view.image = -1;
    }
  }
  const auto lost = std::erase_if(source.views, [](const View& view) { return view.image < 0; });
  if (lost == 0) return;
  notes.push_back(
      fmt::format("The format holds one view of a point in an image, so it leaves out {}. The "
                  "optimum may fall.",
                  counted(lost, "repeated observation")));
}

// A name must not break its line, open a comment or, in NVM, look like several words.
void fit_names(ModelSource& source, Format target, Notes& notes) {
  const bool native = same_family(source.format, target);
  const bool in_lines = target == colmap_text || target == bundler || target == nvm;
  const bool needed = target == nvm || (has_ids(target) && !native);
  std::size_t altered = 0;
  bool spaced = false;
  for (Image& image : source.images) {
    if (image.name.empty() && needed) image.name = fmt::format("image{:05}", image.id);
    const std::string before = image.name;
    const bool one_word = target == nvm && (!native || before.size() > kLongestSpacedNvmName ||
                                            split_words(before).size() > kMostNvmNameBlanks + 1);
    for (std::size_t i = 0; i < before.size(); ++i) {
      const char c = before[i];
      const bool blank = c == ' ' || (c >= '\t' && c <= '\r');
      const bool at_edge = i == 0 || i + 1 == before.size();
      const bool breaks_line = c == '\n' || c == '\r' || (blank && (at_edge || one_word)) ||
                               (c == '#' && i == 0 && target == nvm) ||
                               (c == ',' && at_edge && target == nvm);
      if (c == '\0' || (in_lines && breaks_line)) image.name[i] = '_';
    }
    altered += image.name != before ? 1 : 0;
    spaced = spaced || image.name.find(' ') != std::string::npos;
  }
  if (altered > 0) {
    notes.push_back(fmt::format("In {}, '_' replaces characters that the format cannot hold.",
                                counted(altered, "image name")));
  }
  if (spaced && in_lines && source.format != target) {
    notes.emplace_back(
        "Some image names hold spaces. In this format other programs read only their first word.");
  }
}

}  // namespace

void note_losses(const Model& model, Format target, Notes& notes) {
  if (target == nerf || target == tum) return;  // Their whole purpose is to hold the cameras alone.
  const ModelSource* const source = intact_source(model);
  if (model.source && source == nullptr) {
    notes.emplace_back(
        "The observations are no longer those that were read, so only the scene and the image "
        "names are written.");
  }
  std::vector<std::string_view> lost;
  if (target == ply) lost = {"observations", "camera rotations and calibrations"};
  if (!model.image_names.empty() && !has_features(target)) lost.emplace_back("image names");
  if (source != nullptr && !same_family(source->format, target)) {
    for (const std::string_view what : losses(*source, target)) lost.push_back(what);
  }
  if (lost.empty()) return;
  std::string list;
  for (const std::string_view what : lost) list.append(list.empty() ? "" : ", ").append(what);
  notes.push_back(fmt::format("Left out of the {} output: {}.", to_string(target), list));
}

void convert(ModelSource& source, Format target, const std::filesystem::path& path, Notes& notes) {
  unregister_unplaced(source, target, notes);
  zero_unknown_positions(source, target, notes);
  if (!same_family(source.format, target)) {
    source.extras = {};
    for (Image& image : source.images) {
      image.keypoints.clear();
      image.openmvg.reset();
      if (image.registered) image.pose.normalise();
    }
    drop_unregistered(source, target);
    drop_unused_lenses(source);
    fit_lenses(source, target, path, notes);
    if (has_ids(target) && !has_ids(source.format)) complete_sizes(source, notes);
    if (target == openmvg || target == opensfm) drop_repeated_views(source, notes);
    if (is_colmap(target) || !has_features(source.format)) number_features(source, target);
    fit_ids(source, target, notes);
  }
  fit_names(source, target, notes);
  source.format = target;
}

}  // namespace linf::io
