#include "io/message.h"
#include "io/tokenizer.h"
#include "linf/tables.h"

namespace linf {

std::vector<std::string> read_lines(const std::filesystem::path& path) {
  return io::with_file_errors(path, [&] {
    const io::InputFile file = io::read_text(path);
    std::vector<std::string> lines;
    for (io::Tokenizer in(file); !in.rest().empty();) {
      if (const std::string_view line = in.line(); !line.empty()) lines.emplace_back(line);
    }
    if (lines.empty()) io::fail(path, "it is empty");
    return lines;
  });
}

std::vector<std::string> read_image_list(const std::filesystem::path& path) {
  return read_lines(path);
}

}  // namespace linf
