// Writing outputs whole or not at all, with errors that name the file.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "base/os/file_system.h"

namespace linf::io {

/// As replace_in_folder.
void write_folder(const std::filesystem::path& folder, const std::vector<OutputFile>& files,
                  const std::vector<std::string>& stale);

/// Writes a file and any companion beside it. Neither appears unless both could be written. A
/// stream gets the file alone.
void write_with_companion(const std::filesystem::path& path, std::string_view contents,
                          const std::optional<OutputFile>& companion);

}  // namespace linf::io
