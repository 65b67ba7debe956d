// Reading files, and replacing them whole. Failures are thrown as std::system_error.
#pragma once

#include <filesystem>
#include <functional>
#include <istream>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace linf {

enum class FileKind { absent, file, folder, pipe, other };

/// Of what is at the end of any links.
[[nodiscard]] FileKind file_kind(const std::filesystem::path& path);
/// Empty if it is no folder.
[[nodiscard]] std::vector<std::filesystem::path> folder_entries(const std::filesystem::path& path);
/// The absolute path at the end of all links, whether or not anything is there yet.
[[nodiscard]] std::filesystem::path link_target(const std::filesystem::path& path);

/// All of a file or a pipe. Empty unless it is shorter than `limit`.
[[nodiscard]] std::optional<std::string> read_bytes(const std::filesystem::path& path,
                                                    std::size_t limit);
/// For reading a part of a regular file, in the classic locale. Null if there is no such file.
[[nodiscard]] std::unique_ptr<std::istream> open_bytes(const std::filesystem::path& path);

/// A pipe, a device, or a file that this process has open, as in /dev/stdout. None can be replaced.
[[nodiscard]] bool is_stream(const std::filesystem::path& path);
/// An open file is written at its own position, so one opened for appending is appended to.
void write_stream(const std::filesystem::path& path, std::string_view bytes);

struct OutputFile {
  std::string name;
  std::string contents;
};

// These write under a hidden name, flush, and rename, so the result appears whole or not at all.
// They make missing folders, and what they replace keeps its owner, mode and attributes.

/// Calls `when_staged` just before the rename, which does not happen if that throws.
void replace_file(const std::filesystem::path& path, std::string_view bytes,
                  const std::function<void()>& when_staged);
/// Puts `files` in a folder and takes the `stale` names out of it. All else in the folder stays.
/// The set must be unreadable without the last of `files`.
void replace_in_folder(const std::filesystem::path& folder, const std::vector<OutputFile>& files,
                       const std::vector<std::string>& stale);

}  // namespace linf
