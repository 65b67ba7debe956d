#include "io/tables/table.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "io/message.h"

namespace linf::io {
namespace {

using Fields = std::vector<std::string>;

// In the order tried. A blank stands for any run of blanks and tabs.
constexpr std::string_view kSeparators = ";\t,| ";
constexpr std::size_t kLongestLine = 1 << 16;

// Quotes count only at the start of a field, and are doubled within it. Empty fields at the end go.
Fields split(std::string_view line, char separator) {
  const std::string_view stops = separator == ' ' ? " \t" : std::string_view(&separator, 1);
  Fields fields;
  while (!trimmed(line).empty()) {
    line.remove_prefix(line.find_first_not_of(separator == '\t' ? " " : " \t"));
    std::string& field = fields.emplace_back();
    while (line.starts_with('"') && line.find('"', 1) != std::string_view::npos) {
      const std::size_t close = line.find('"', 1);
      field += line.substr(1, close - 1);
      line.remove_prefix(close + 1);
      if (line.starts_with('"')) field += '"';
    }
    const std::size_t stop = std::min(line.find_first_of(stops), line.size());
    field += trimmed(line.substr(0, stop));
    line.remove_prefix(std::min(stop + 1, line.size()));
  }
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  return fields;
}

std::size_t count_numbers(std::span<const std::string> fields) {
  return std::ranges::count_if(
      fields, [](const std::string& field) { return to_number(field).has_value(); });
}

// The reading of a line that finds the most numbers in it.
Fields likeliest_split(std::string_view line) {
  Fields best = split(line, ' ');
  for (const char separator : kSeparators) {
    Fields fields = split(line, separator);
    if (count_numbers(fields) > count_numbers(best)) best = std::move(fields);
  }
  return best;
}

// A spreadsheet's error in the first cell must not make its row vanish.
bool is_comment(std::string_view line) {
  for (const char* error : {"#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"}) {
    if (line.starts_with(error)) return false;
  }
  return line.starts_with('#') || line.starts_with('%');
}

// What pandas writes above columns that have no names: 0, 1, 2, ...
bool numbers_the_columns(const Fields& fields) {
  for (std::size_t i = 0; i < fields.size(); ++i) {
    if (fields[i] != std::to_string(i)) return false;
  }
  return fields.size() >= 4;
}

// "X1 (px)" and "x_1" are both x1.
std::string column_key(std::string_view title) {
  std::string key = lowercase(title.substr(0, title.find_first_of("([")));
  std::erase_if(key, [](char c) { return c == ' ' || c == '_' || c == '-'; });
  return key;
}

}  // namespace

Table::Table(const std::filesystem::path& path, const std::vector<std::string_view>& layouts,
             IsName is_name)
    : file_(read_text(path)), in_(file_), is_name_(std::move(is_name)) {
  for (const std::string_view text : layouts) {
    const bool needs_header = text.starts_with('!');
    layouts_.push_back({split_words(text.substr(needs_header ? 1 : 0)), needs_header});
  }
  std::ranges::stable_sort(layouts_, std::greater<>(),
                           [](const Layout& layout) { return layout.columns.size(); });
}

bool Table::next() {
  while (!in_.rest().empty()) {
    // Not trimmed in front, where a tab may close an empty cell.
    const std::string_view line = in_.rest().substr(0, in_.rest().find('\n'));
    const std::string_view text = in_.line();
    if (line.size() > kLongestLine)
      fail(fmt::format("the row is longer than the limit of {} bytes", kLongestLine));
    if (text.find_first_not_of(";\t,| \"") == std::string_view::npos) continue;
    if (is_comment(text)) {
      if (!started_) take_header(trimmed(text.substr(1)));
      continue;
    }
    if (!started_ && numbers_the_columns(likeliest_split(line))) continue;
    const std::size_t comment = line.rfind(" #");
    if (take_row(line) ||
        (comment != std::string_view::npos && take_row(line.substr(0, comment)))) {
      started_ = true;
      return true;
    }
    // A faulty first row must not pass for a title.
    const Fields fields = likeliest_split(line);
    const std::size_t numbers = count_numbers(fields);
    const bool named = is_name_ && std::ranges::any_of(fields, is_name_) && numbers > 1;
    if (started_ || named || (fields.size() >= 3 && 2 * numbers >= fields.size()))
      fail_as_malformed(fields);
    take_header(line);
  }
  if (!started_) io::fail(file_.path, "the table has no rows of numbers");
  return false;
}

int Table::whole(std::size_t column, std::string_view what, int least, int most) const {
  const double value = values_[column];
  if (value >= least && value <= most && value == std::floor(value)) return static_cast<int>(value);
  fail(fmt::format("{} must be a whole number from {} to {}, not {}", what, least, most, value));
}

bool Table::take_row(std::string_view line) {
  return std::ranges::any_of(kSeparators, [&](char separator) {
    if (separator != ' ' && line.find(separator) == std::string_view::npos) return false;
    Fields fields = split(line, separator);
    return header_ ? take_by_header(fields, separator)
                   : take_by_count(line, std::move(fields), separator);
  });
}

bool Table::take_by_header(const Fields& fields, char separator) {
  const Header header = header_.value_or(Header());
  if (fields.size() > header.width || (separator == ' ' && fields.size() != header.width))
    return false;
  Fields numbers;
  for (const std::size_t column : header.columns)
    numbers.push_back(column < fields.size() ? fields[column] : "");
  name_ = header.name < fields.size() ? fields[header.name] : "";
  return take_values(numbers, separator);
}

bool Table::take_by_count(std::string_view line, Fields fields, char separator) {
  fields.erase(fields.begin(), std::ranges::find_if_not(fields, &std::string::empty));
  const std::size_t names = is_name_ ? 1 : 0;
  const bool splits_names = is_name_ && separator == ' ' && !trimmed(line).starts_with('"');
  std::optional<std::size_t> chosen;  // How many fields come before the numbers.
  for (const Layout& layout : layouts_) {
    if (layout.needs_header || fields.size() < names + layout.columns.size()) continue;
    const std::size_t lead = fields.size() - layout.columns.size();
    if (count_numbers(std::span(fields).subspan(lead)) != layout.columns.size()) continue;
    std::string name = lead > 0 ? fields[0] : "";
    if (lead != names) {
      const std::vector<std::string_view> words = split_words(line);
      if (!splits_names || words.size() != fields.size()) continue;
      name.assign(words[0].data(), words[lead - 1].data() + words[lead - 1].size());
      // If the first word alone is a name, this row has too many numbers.
      if (!is_name_(name) && is_name_(fields[0])) continue;
    }
    if (chosen && !(is_name_ && is_name_(name))) continue;
    chosen = lead;
    name_ = std::move(name);
  }
  if (!chosen) return false;
  fields.erase(fields.begin(), fields.begin() + static_cast<std::ptrdiff_t>(*chosen));
  return take_values(fields, separator);
}

bool Table::take_values(const Fields& numbers, char separator) {
  if (count_numbers(numbers) != numbers.size()) return false;
  if (separator == ';') in_.trust_commas();  // That is why a spreadsheet chooses semicolons.
  values_.clear();
  for (const std::string& number : numbers) values_.push_back(in_.number_in(number, "a number"));
  return true;
}

void Table::take_header(std::string_view line) {
  for (const char separator : kSeparators) {
    Fields keys = split(line, separator);
    std::ranges::transform(keys, keys.begin(), column_key);
    const auto place = [&](std::string_view title) -> std::size_t {
      return std::ranges::find(keys, column_key(title)) - keys.begin();
    };
    for (Layout& layout : layouts_) {
      Header header{.width = keys.size()};
      for (const std::string_view column : layout.columns) header.columns.push_back(place(column));
      if (std::ranges::max(header.columns) == keys.size()) continue;
      header.name = std::min(
          {place("name"), place("image"), place("image name"), place("file"), place("file name")});
      if (header.name == keys.size()) {
        for (header.name = 0; std::ranges::count(header.columns, header.name) > 0;) ++header.name;
      }
      // A header that only labels the usual order leaves the rows as free as they are without one.
      const std::size_t names = is_name_ ? 1 : 0;
      const bool usual = keys.size() == names + header.columns.size() &&
                         header.columns.front() == names && std::ranges::is_sorted(header.columns);
      layout.needs_header = layout.needs_header && !usual;
      header_ = usual ? std::nullopt : std::optional(header);
      return;
    }
  }
}

void Table::fail_as_malformed(const Fields& fields) const {
  for (std::size_t i = is_name_ ? 1 : 0; !header_ && i < fields.size(); ++i) {
    if (to_number(fields[i])) continue;
    fail(fmt::format("expected a number in column {}, found {}", i + 1,
                     fields[i].empty() ? "nothing" : excerpt(fields[i])));
  }
  if (header_) fail("the row does not have a number under each of the header's columns");
  std::string forms;
  for (auto layout = layouts_.rbegin(); layout != layouts_.rend(); ++layout) {
    if (layout->needs_header) continue;
    std::string form = is_name_ ? "name" : "";
    for (const std::string_view column : layout->columns)
      form.append(form.empty() ? "" : " ").append(column);
    forms += fmt::format("{}\"{}\"", forms.empty() ? "" : " or ", form);
  }
  fail(fmt::format("the row has {}; expected {}", counted(fields.size(), "column"), forms));
}

}  // namespace linf::io
