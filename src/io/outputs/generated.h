// Telling made-up data from the user's own. A generated file has its size and its checksum in an
// extended attribute, so one that has changed since counts as the user's.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace linf::io {

inline constexpr const char* kGeneratedAttribute = "user.linf.generated";

/// The attribute's value for these contents.
[[nodiscard]] std::string generated_mark(std::string_view contents);

/// Throws an Error unless the file is absent, empty, marked as generated, or has one of `new_marks`
/// and so is about to be written again as it is.
void require_generated(const std::filesystem::path& file, const std::string& new_marks);

}  // namespace linf::io
