#include "io/message.h"

#include <fmt/format.h>
#include <utf8.h>

#include "linf/error.h"
#include "linf/model.h"

namespace linf {
namespace {

// The bytes in the text's first character; 0 if it is not UTF-8, or if a terminal would obey it.
std::size_t safe_length(std::string_view text) {
  constexpr std::size_t kLongestCharacter = 4;
  text = text.substr(0, kLongestCharacter);
  auto next = text.begin();
  if (utf8::find_invalid(next, text.end()) == next) return 0;
  const char32_t code = utf8::unchecked::next(next);
  const auto within = [&](char32_t low, char32_t high) { return code >= low && code <= high; };
  const bool is_control = code < 0x20 || within(0x7f, 0x9f);
  const bool reorders_text = within(0x2028, 0x202e) || within(0x2066, 0x2069);
  return is_control || reorders_text ? 0 : next - text.begin();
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

void note_images(std::string_view prefix, const std::vector<std::string>& names,
                 std::vector<std::string>& notes) {
  constexpr std::size_t kMostListed = 20;
  if (names.empty()) return;
  std::string text = fmt::format("{} {}", prefix, counted(names.size(), "image"));
  for (std::size_t i = 0; i < std::min(names.size(), kMostListed); ++i) {
    text.append(i == 0 ? ": " : ", ").append(excerpt(names[i]));
  }
  if (names.size() > kMostListed) text += fmt::format(" and {} more", names.size() - kMostListed);
  notes.push_back(text + '.');
}

}  // namespace io
}  // namespace linf
