#include "io/tables/fields.h"

#include <fmt/format.h>

#include <algorithm>

namespace linf::io {

std::optional<std::string_view> next_line(Tokenizer& in) {
  constexpr std::size_t kLongestLine = 1 << 16;
  while (!in.rest().empty()) {
    // Not trimmed in front, where a tab may close an empty cell.
    const std::string_view line = in.rest().substr(0, in.rest().find('\n'));
    const std::string_view text = in.line();
    if (line.size() > kLongestLine)
      in.fail(fmt::format("the row is longer than the limit of {} bytes", kLongestLine));
    if (text.find_first_not_of(";\t,| \"") != std::string_view::npos) return line;
  }
  return std::nullopt;
}

std::optional<std::string_view> comment_in(std::string_view line) {
  line = trimmed(line);
  if (!line.starts_with('#') && !line.starts_with('%')) return std::nullopt;
  // A spreadsheet's error in the first cell must not make its row vanish.
  for (const char* error : {"#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"}) {
    if (line.starts_with(error)) return std::nullopt;
  }
  return trimmed(line.substr(1));
}

Fields split(std::string_view line, char separator) {
  const auto is_stop = [&](char c) { return c == separator || (separator == ' ' && c == '\t'); };
  const auto is_padding = [&](char c) { return c == ' ' || (c == '\t' && separator != '\t'); };
  Fields fields;
  fields.reserve(std::ranges::count_if(line, is_stop) + 1);
  while (!line.empty()) {
    line.remove_prefix(std::ranges::find_if_not(line, is_padding) - line.begin());
    std::string& field = fields.emplace_back();
    while (line.starts_with('"') && line.find('"', 1) != std::string_view::npos) {
      const std::size_t close = line.find('"', 1);
      field += line.substr(1, close - 1);
      line.remove_prefix(close + 1);
      if (line.starts_with('"')) field += '"';
    }
    const std::size_t stop = std::ranges::find_if(line, is_stop) - line.begin();
    field += trimmed(line.substr(0, stop));
    line.remove_prefix(std::min(stop + 1, line.size()));
  }
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  return fields;
}

Fields likeliest_split(std::string_view line) {
  Fields best = split(line, ' ');
  for (const char separator : kSeparators) {
    if (separator == ' ' || line.find(separator) == std::string_view::npos) continue;
    Fields fields = split(line, separator);
    if (count_numbers(fields) > count_numbers(best)) best = std::move(fields);
  }
  return best;
}

std::size_t count_numbers(std::span<const std::string> fields) {
  return std::ranges::count_if(
      fields, [](const std::string& field) { return to_number(field).has_value(); });
}

std::string column_key(std::string_view text) {
  std::string key = lowercase(text);
  std::erase_if(
      key, [](char c) { return std::string_view(" _-.,#/").find(c) != std::string_view::npos; });
  return key;
}

bool is_among(std::string_view word, std::string_view words) {
  for (std::size_t at = 0; !word.empty() && (at = words.find(word, at)) != std::string_view::npos;
       ++at) {
    const std::size_t end = at + word.size();
    if ((at == 0 || words[at - 1] == ' ') && (end == words.size() || words[end] == ' '))
      return true;
  }
  return false;
}

}  // namespace linf::io
