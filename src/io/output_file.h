// Outputs appear whole or not at all: they are written under a hidden name, flushed, and renamed.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace linf::io {

struct OutputFile {
  std::string name;
  std::string contents;
};

/// Puts `files` in a folder, made if need be, and takes the `stale` names out of it. All else in
/// the folder stays. The set must be unreadable without the last of `files`.
void write_folder(const std::filesystem::path& folder, const std::vector<OutputFile>& files,
                  const std::vector<std::string>& stale);

/// Writes a file and any companion beside it. Neither appears unless both could be written. A
/// stream gets the file alone.
void write_with_companion(const std::filesystem::path& path, std::string_view contents,
                          const std::optional<OutputFile>& companion);

}  // namespace linf::io
