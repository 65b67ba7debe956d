#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace linf::io {

enum class Compression { none, gzip, bzip2 };

Compression compression_of_contents(std::string_view bytes);
Compression compression_of_name(const std::filesystem::path& path);
/// The path without any .gz or .bz2.
std::filesystem::path uncompressed_name(const std::filesystem::path& path);

/// For gzip and bzip2. The path is for messages.
std::string decompress(Compression compression, std::string_view bytes,
                       const std::filesystem::path& path);
std::string compress(Compression compression, std::string_view bytes,
                     const std::filesystem::path& path);

}  // namespace linf::io
