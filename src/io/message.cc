#include "io/message.h"

#include <fmt/format.h>

#include "linf/error.h"
#include "linf/model.h"

namespace linf {
namespace {

// The length of the character that opens the text; 0 if it is malformed or steers a terminal.
std::size_t safe_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return lead >= 0x20 && lead != 0x7f ? 1 : 0;
  const std::size_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
  if (lead < 0xc2 || lead > 0xf4 || text.size() < length) return 0;
  unsigned code = lead & (0x7fU >> length);
  for (std::size_t i = 1; i < length; ++i) {
    if ((text[i] & 0xc0) != 0x80) return 0;
    code = code << 6 | (text[i] & 0x3fU);
  }
  const auto within = [&](unsigned low, unsigned high) { return code >= low && code <= high; };
  const unsigned least = length == 2 ? 0xa0 : length == 3 ? 0x800 : 0x10000;
  const bool reorders_text = within(0x2028, 0x202e) || within(0x2066, 0x2069);
  return within(least, 0x10ffff) && !within(0xd800, 0xdfff) && !reorders_text ? length : 0;
}

}  // namespace

std::string printable(std::string_view text) {
  std::string safe;
  while (!text.empty()) {
    const std::size_t length = safe_length(text);
    if (length == 0) safe += fmt::format("\\x{:02x}", static_cast<unsigned char>(text[0]));
    safe += text.substr(0, length);
    text.remove_prefix(length == 0 ? 1 : length);
  }
  return safe;
}

std::string csv_field(std::string_view text) {
  const std::size_t first = text.find_first_not_of(' ');
  const bool formula = first != std::string_view::npos && text.find_first_of("=+-@") == first;
  std::string field = formula ? "\"'" : "\"";
  for (const char c : printable(text)) field.append(c == '"' ? 2 : 1, c);
  return field + '"';
}

namespace io {

void fail(const std::filesystem::path& path, std::string_view cause) {
  throw Error(printable(fmt::format("{}: {}", path.string(), cause)));
}

std::string excerpt(std::string_view text) {
  constexpr std::size_t kLongest = 80;
  return fmt::format("'{}{}'", printable(text.substr(0, kLongest)),
                     text.size() > kLongest ? "..." : "");
}

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

void note_images(std::string_view lead, const std::vector<std::string>& names,
                 std::vector<std::string>& notes) {
  constexpr std::size_t kMostListed = 20;
  if (names.empty()) return;
  std::string text = fmt::format("{} {}", lead, counted(names.size(), "image"));
  for (std::size_t i = 0; i < std::min(names.size(), kMostListed); ++i) {
    text.append(i == 0 ? ": " : ", ").append(excerpt(names[i]));
  }
  if (names.size() > kMostListed) text += fmt::format(" and {} more", names.size() - kMostListed);
  notes.push_back(text + '.');
}

}  // namespace io
}  // namespace linf
