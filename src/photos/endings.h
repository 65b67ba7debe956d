#pragma once

#include <algorithm>
#include <filesystem>
#include <initializer_list>
#include <string>
#include <string_view>

namespace linf::photos {

/// In any case. The endings are in lower case, with their dots.
inline bool has_ending(const std::filesystem::path& path,
                       std::initializer_list<std::string_view> endings) {
  std::string ending = path.extension().string();
  for (char& c : ending) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return std::ranges::find(endings, ending) != endings.end();
}

}  // namespace linf::photos
