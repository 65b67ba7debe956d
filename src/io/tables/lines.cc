#include "io/tables/lines.h"

#include <algorithm>

#include "io/message.h"
#include "io/tables/header.h"
#include "linf/tables.h"

namespace linf {

std::vector<std::string> io::names_in_list(const InputFile& file) {
  std::vector<std::string> names;
  Tokenizer in(file);
  while (const std::optional<std::string_view> line = next_line(in)) {
    // A name may start with # or hold a separator. It loses only its quotes and its padding.
    std::string name(trimmed(*line));
    if (name == "#" || name.starts_with("# ")) continue;
    for (const char separator : kSeparators) {
      const Fields fields = split(*line, separator);
      if (fields.size() == 1 && fields[0].size() < name.size()) name = fields[0];
    }
    if (!names.empty() || !is_name_title(column_key(name))) names.push_back(std::move(name));
  }
  return names;
}

std::vector<std::string> read_image_list(const std::filesystem::path& path) {
  return io::with_file_errors(path, [&] {
    std::vector<std::string> names = io::names_in_list(io::read_text(path));
    if (names.empty()) io::fail(path, "it is empty");
    return names;
  });
}

std::vector<std::string> read_lines(const std::filesystem::path& path) {
  return io::with_file_errors(path, [&] {
    const io::InputFile file = io::read_text(path);
    std::vector<std::string> lines;
    io::Tokenizer in(file);
    while (const auto line = io::next_line(in)) lines.emplace_back(io::trimmed(*line));
    if (lines.empty()) io::fail(path, "it is empty");
    return lines;
  });
}

}  // namespace linf
