// Bundler v0.3 and its list of images. Its cameras look along -z with y up.
#include <fmt/format.h>

#include "base/indices.h"
#include "base/os/file_system.h"
#include "io/compression.h"
#include "io/message.h"
#include "io/models/feature_tracks.h"
#include "io/models/formats.h"
#include "io/tables/lines.h"

namespace linf::io {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kHeader = "# Bundle file v0.3";

fs::path own_list(const fs::path& path) {
  return uncompressed_name(path).replace_extension(".list.txt");
}

std::optional<fs::path> find_list(const fs::path& path) {
  for (const fs::path& place : bundler_lists_of(path)) {
    if (file_kind(place) == FileKind::file) return place;
  }
  return std::nullopt;
}

// A line is "name" or "name 0 focal". A list that was only guessed at may well be another model's.
void read_list(const fs::path& path, bool guessed, RawModel& raw) {
  const std::vector<std::string> lines = names_in_list(read_text(path));
  if (lines.size() != raw.image_count()) {
    const std::string cause = fmt::format("it lists {} for {}", counted(lines.size(), "image"),
                                          counted(raw.image_count(), "camera"));
    if (!guessed) fail(path, cause);
    raw.warnings.push_back(fmt::format("{} is not used: {}.", printable(path.string()), cause));
    return;
  }
  for (std::size_t i = 0; i < lines.size(); ++i) {
    const std::vector<std::string_view> words = split_words(lines[i]);
    const std::size_t count = words.size();
    const bool has_focal = count >= 3 && words[count - 2] == "0" && to_number(words.back());
    const std::size_t cut = has_focal ? words[count - 2].data() - lines[i].data() : lines[i].size();
    raw.image_names[i] = trimmed(std::string_view(lines[i]).substr(0, cut));
    raw.file.images[i].list_suffix = lines[i].substr(cut);
  }
}

}  // namespace

// Where this library, COLMAP and Bundler itself put the list.
std::vector<fs::path> bundler_lists_of(const fs::path& path) {
  const fs::path folder = path.parent_path();
  std::vector<fs::path> places{own_list(path)};
  if (const fs::path stem = uncompressed_name(path).stem(); stem.extension() == ".bundle") {
    places.push_back(own_list(folder / stem));
  }
  places.push_back(folder / "list.txt");
  if (link_target(folder).filename() == "bundle") places.push_back(folder / ".." / "list.txt");
  return places;
}

Model read_bundler(const InputFile& file, const ReadOptions& options) {
  Tokenizer in(file);
  std::string_view header;
  while (header.empty() && !in.rest().empty()) header = in.line();
  if (split_words(header) != split_words(kHeader)) {
    in.fail(fmt::format("only version 0.3 of Bundler's format is read, not {}", excerpt(header)));
  }
  RawModel raw(Format::bundler);
  const std::size_t cameras = in.count("camera", 15);
  const std::size_t points = in.count("point", 7);
  for (std::size_t i = 0; i < cameras; ++i) {
    Lens lens;
    for (const Term term : {Term::f, Term::k1, Term::k2})
      lens.set(term, in.number("a lens parameter"));
    Eigen::Matrix3d rotation;
    for (auto row : rotation.rowwise()) row = in.numbers<Eigen::RowVector3d>("a camera's rotation");
    Pose pose;
    pose.set_rotation(turned_about(rotation));
    pose.set_translation(
        turned_about(in.numbers<Eigen::Vector3d>("a camera's translation", Unknown::allowed)));
    if (raw.append_image({}, lens, pose).is_registered &&
        !is_rotation(rotation, kStoredRotationTolerance)) {
      in.fail(fmt::format("the matrix of camera {} is not a rotation", i));
    }
  }
  read_feature_tracks(in, points, 0, raw);
  in.expect_end();
  if (const auto list = options.image_list ? options.image_list : find_list(file.path)) {
    read_list(*list, !options.image_list, raw);
  }
  return model_from(std::move(raw), file.path, options);
}

ModelFiles bundler_files(const fs::path& path, const RawModel& raw) {
  TextWriter out;
  TextWriter list;
  bool named = false;
  out.line(kHeader);
  out.line(raw.image_count(), raw.scene.points.size());
  for (std::size_t i = 0; i < raw.image_count(); ++i) {
    const std::string& name = raw.image_names[i];
    const std::string& suffix = raw.file.images[i].list_suffix;
    named = named || !name.empty();
    list.add(name.empty() ? fmt::format("image{:05}", raw.image_ids[i]) : name);
    suffix.empty() ? list.line() : list.line(suffix);
    if (raw.image_intrinsics[i] < 0) {
      for (int row = 0; row < 5; ++row) out.line(0, 0, 0);
      continue;
    }
    const Lens lens = lens_of(raw.intrinsics_of(i));
    const Eigen::Matrix3d rotation = turned_about(raw.stored_poses[i].rotation());
    out.line(lens[Term::f], lens[Term::k1], lens[Term::k2]);
    for (const auto row : rotation.rowwise()) out.line(row);
    out.line(turned_about(raw.stored_poses[i].translation()));
  }
  write_feature_tracks(out, raw, raw.tracks(), 0, raw.scene.points.size(),
                       first_indices(raw.image_count()));
  const std::string list_name = own_list(path).filename().string();
  if (!named) return {.contents = out.take(), .outdated = {list_name}};
  return {out.take(), {{list_name, list.take()}}};
}

}  // namespace linf::io
