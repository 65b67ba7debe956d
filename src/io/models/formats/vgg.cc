// A folder of the Oxford Visual Geometry Group: NAME.000.P and NAME.000.corners for each view,
// NAME.nview-corners with a row per point, and perhaps NAME.p3d. They may sit in 2D/ and 3D/.
#include <fmt/format.h>

#include <map>

#include "base/natural_order.h"
#include "base/os/file_system.h"
#include "io/compression.h"
#include "io/message.h"
#include "io/models/formats.h"
#include "io/tokenizer.h"

namespace linf::io {
namespace {

namespace fs = std::filesystem;

// By the name without its extension, which puts the views in order.
std::map<std::string, fs::path, NaturalOrder> files_ending(const fs::path& folder,
                                                           std::string_view extension) {
  std::map<std::string, fs::path, NaturalOrder> files;
  for (const fs::path& place : {folder, folder / "2D", folder / "3D"}) {
    for (const fs::path& entry : folder_entries(place)) {
      const fs::path name = uncompressed_name(entry.filename());
      // Hidden files are skipped, and a name may be its extension alone.
      const std::string dotted = "." + name.string();
      if (dotted.starts_with("..") || !dotted.ends_with(extension)) continue;
      files.emplace(name.stem().string(), entry);
    }
  }
  return files;
}

template <typename Vector>
std::vector<Vector> read_rows(const fs::path& path, std::string_view what, Unknown unknown) {
  const InputFile file = read_text(path);
  Tokenizer in(file);
  in.keep_to_lines();
  std::vector<Vector> rows;
  while (!in.at_end()) {
    rows.push_back(in.numbers<Vector>(what, unknown));
    in.expect_end();
  }
  return rows;
}

}  // namespace

bool is_vgg_folder(const fs::path& folder) {
  return !files_ending(folder, ".nview-corners").empty();
}

std::vector<fs::path> vgg_files(const fs::path& folder) {
  std::vector<fs::path> files;
  for (const char* extension : {".nview-corners", ".corners", ".P", ".p3d"}) {
    for (const auto& [name, path] : files_ending(folder, extension)) files.push_back(path);
  }
  return files;
}

Model read_vgg(const fs::path& folder) {
  const auto track_files = files_ending(folder, ".nview-corners");
  if (track_files.size() != 1) fail(folder, "it must hold exactly one .nview-corners file");
  const auto corner_files = files_ending(folder, ".corners");
  Model model{.format = Format::vgg};
  Scene& scene = model.scene;
  std::vector<std::vector<Keypoint>> corners;
  for (const auto& [name, path] : files_ending(folder, ".P")) {
    const InputFile file = read_text(path);
    Tokenizer in(file);
    scene.cameras.push_back(read_camera_matrix(in));
    in.expect_end();
    model.image_names.push_back(name);
    if (!corner_files.contains(name)) fail(path, "there is no .corners file of the same name");
    corners.push_back(
        read_rows<Keypoint>(corner_files.at(name), "a corner's coordinate", Unknown::refused));
  }
  if (scene.cameras.empty()) fail(folder, "it has no .P files of cameras");

  const InputFile tracks = read_text(track_files.begin()->second);
  Tokenizer in(tracks);
  in.keep_to_lines();
  int points = 0;
  for (; !in.at_end(); ++points) {
    for (int camera = 0; camera < std::ssize(corners); ++camera) {
      if (in.accept("*")) continue;
      scene.observations.push_back(
          {camera, points, corners[camera][in.index("corner", corners[camera].size())]});
    }
    in.expect_end();
  }
  scene.points.assign(points, Eigen::Vector3d::Zero());
  if (const auto stored = files_ending(folder, ".p3d"); !stored.empty()) {
    const fs::path& path = stored.begin()->second;
    scene.points = read_rows<Eigen::Vector3d>(path, "a point's coordinate", Unknown::allowed);
    if (std::ssize(scene.points) != points) {
      fail(path, fmt::format("it has {} for {}", counted(scene.points.size(), "point"),
                             counted(points, "track")));
    }
  }
  return model;
}

}  // namespace linf::io
