// All that the program itself asks of the operating system beyond standard C++.
#pragma once

#include <cstddef>
#include <cstdio>
#include <filesystem>

namespace linf::cli {

/// Whether standard error is a terminal that can erase a line.
[[nodiscard]] bool on_terminal();
[[nodiscard]] std::size_t terminal_width();

/// Whether the path leads to the file or pipe that the stream has open.
[[nodiscard]] bool is_open_as(const std::filesystem::path& path, std::FILE* stream);

/// Makes a write past the file-size limit fail with an error, in place of killing the program.
void survive_file_size_limit();

/// Has the allocator keep what is freed. Each stage of the mapper frees its large arrays and the
/// next makes new ones, and to map those afresh takes up to a third of the time.
void keep_freed_memory();

}  // namespace linf::cli
