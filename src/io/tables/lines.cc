#include <algorithm>

#include "io/message.h"
#include "io/tables/header.h"
#include "linf/tables.h"

namespace linf {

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

std::vector<std::string> read_image_list(const std::filesystem::path& path) {
  std::vector<std::string> names;
  for (const std::string& line : read_lines(path)) {
    // A name may start with # or hold a separator. It loses only its quotes and its padding.
    std::string name = line;
    for (const char separator : io::kSeparators) {
      const io::Fields fields = io::split(line, separator);
      if (fields.size() == 1 && fields[0].size() < name.size()) name = fields[0];
    }
    const bool is_header =
        names.empty() && std::ranges::any_of(io::read_titles(name, '\n'), io::is_name_title);
    if (!is_header && !line.starts_with("# ") && line != "#") names.push_back(std::move(name));
  }
  if (names.empty()) io::fail(path, "it names no image");
  return names;
}

}  // namespace linf
