#pragma once

#include <Eigen/Core>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "linf/known_positions.h"
#include "linf/scene.h"

namespace linf {

enum class Format { pmat, bal, colmap_text, colmap_binary, bundler, nvm, openmvg, vgg, ply };

[[nodiscard]] std::string_view to_string(Format format);
[[nodiscard]] Format parse_format(std::string_view name);

/// Everything a file holds beyond the scene: ids, colours, lenses, unmatched keypoints, rigs.
struct ModelSource;

/// A scene as read from disk. Move its cameras and points, keep its indices, and write it back:
/// all else in the file survives. A Model made from a bare Scene can be written too.
struct Model {
  Scene scene;
  Format format = Format::pmat;
  /// One per camera, or empty where the format has no names.
  std::vector<std::string> image_names;
  /// The offsets within multi-camera rigs.
  std::vector<RigLink> rig_links;
  /// What the reader could not use, such as observations that cannot be undistorted.
  std::vector<std::string> warnings;
  std::shared_ptr<const ModelSource> source;
};

struct ReadOptions {
  /// For an NVM file measured from the top-left corner, which does not store it.
  std::optional<Eigen::Vector2d> principal_point;
  /// Bundler's list of image names. Unset, it is looked for beside the file.
  std::optional<std::filesystem::path> image_list;
};

struct WriteOptions {
  /// Unset, the format follows the extension; with no known extension it is the model's.
  std::optional<Format> format;
  /// Observations to leave out, as in Summary::removed.
  std::vector<int> removed;
};

/// Detects the format and any gzip or bzip2 compression by content.
[[nodiscard]] Model read_model(const std::filesystem::path& path, const ReadOptions& options = {});

/// Writes whole or not at all. Returns a sentence for each thing the format could not hold.
std::vector<std::string> write_model(const std::filesystem::path& path, const Model& model,
                                     const WriteOptions& options = {});

}  // namespace linf
