// Which files on disk make up a model.
#pragma once

#include <array>
#include <filesystem>
#include <string>
#include <vector>

namespace linf::io {

/// Where a COLMAP model is looked for, in order, when its input names this folder.
[[nodiscard]] std::array<std::filesystem::path, 4> colmap_places(
    const std::filesystem::path& folder);

/// Every name that is read as a part of the COLMAP model in a folder, in either encoding. Those of
/// points3D come first: without them there is no model.
[[nodiscard]] const std::vector<std::string>& colmap_names();

/// Every file that is read with an input of any kind, or would be if it were there: the members of
/// a model's folder, a model's companions, a database's journals.
[[nodiscard]] std::vector<std::filesystem::path> files_of_input(const std::filesystem::path& path);

}  // namespace linf::io
