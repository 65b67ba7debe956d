// All that the library asks of the operating system beyond standard C++. Failures with files are
// thrown as std::system_error.
#pragma once

#include <cstddef>
#include <cstdio>
#include <filesystem>
#include <string_view>

namespace linf {

/// The least of the machine's memory, the process's limits and its control groups', in bytes.
[[nodiscard]] double memory_limit();

inline constexpr std::size_t kHugePage = std::size_t{2} << 20;

/// Zeroed memory, in huge pages where the system has them. `bytes` is a multiple of kHugePage. Null
/// if the system refuses.
[[nodiscard]] char* map_huge_pages(std::size_t bytes);
void unmap_pages(char* start, std::size_t bytes) noexcept;

[[nodiscard]] long process_id();

[[noreturn]] void throw_system_error(int code);

/// Null, with errno set, if it cannot be opened.
[[nodiscard]] std::FILE* open_to_read(const std::filesystem::path& path);

/// Writes and flushes a file that must not exist. It gets the attributes of `like`, if that does.
void write_new_file(const std::filesystem::path& path, std::string_view bytes,
                    const std::filesystem::path& like);
/// To a pipe or a device.
void write_in_place(const std::filesystem::path& path, std::string_view bytes);
/// At the position of a descriptor that stays open.
void write_to_descriptor(int descriptor, std::string_view bytes);

/// Owner, group, extended attributes and mode, as far as allowed. Returns whether all were.
bool copy_attributes(const std::filesystem::path& from, const std::filesystem::path& to);
/// In one step. Returns false, with nothing changed, where the system cannot.
[[nodiscard]] bool exchange_names(const std::filesystem::path& a, const std::filesystem::path& b);
/// Makes the renames in it last.
void sync_folder(const std::filesystem::path& folder);

}  // namespace linf
