// What linf asks of the operating system about memory. Files are in file_system.h.
#pragma once

#include <cstddef>
#include <string>

namespace linf {

/// The least of the machine's memory, the process's limits and its control groups', in bytes.
[[nodiscard]] double memory_limit();

/// The least limit of this process's control group and those above it, in version 1 or 2; infinite
/// if there is none. /proc and the mounts are looked for under `root`.
[[nodiscard]] double control_group_memory_limit(const std::string& root = "");

inline constexpr std::size_t kHugePage = std::size_t{2} << 20;

/// Zeroed memory, in huge pages where the system has them. `bytes` is a multiple of kHugePage. Null
/// if the system refuses.
[[nodiscard]] char* map_huge_pages(std::size_t bytes);
void unmap_pages(char* start, std::size_t bytes) noexcept;

}  // namespace linf
