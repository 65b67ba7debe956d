// What linf asks of the operating system about files, beyond std::filesystem. Failures are thrown
// as std::system_error.
#pragma once

#include <filesystem>
#include <istream>
#include <memory>
#include <string_view>

namespace linf {

[[nodiscard]] int process_id();

/// For reading a part of a regular file, in the classic locale. Null if there is no such file.
[[nodiscard]] std::unique_ptr<std::istream> open_bytes(const std::filesystem::path& path);

/// The absolute path at the end of all links, whether or not anything is there yet.
[[nodiscard]] std::filesystem::path link_target(const std::filesystem::path& path);

/// A pipe, a device, or a file that this process has open, as in /dev/stdout. None can be replaced.
[[nodiscard]] bool is_stream(const std::filesystem::path& path);
/// An open file is written at its own position, so one opened for appending is appended to.
void write_stream(const std::filesystem::path& path, std::string_view bytes);

/// Makes a file with the attributes of `like`, if that exists, and flushes it to the disk.
void write_new_file(const std::filesystem::path& path, std::string_view bytes,
                    const std::filesystem::path& like);

/// Owner, group, extended attributes and mode, as far as allowed. Returns whether all were.
bool copy_attributes(const std::filesystem::path& from, const std::filesystem::path& to);

/// Swaps two names in one step. Returns false where that cannot be done.
[[nodiscard]] bool exchange_names(const std::filesystem::path& a, const std::filesystem::path& b);

/// Flushes a folder's list of names to the disk.
void sync_folder(const std::filesystem::path& folder);

}  // namespace linf
