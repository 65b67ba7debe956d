#include "io/tables/table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "io/message.h"
#include "io/pose.h"

namespace linf::io {
namespace {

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

}  // namespace

int Row::whole(std::size_t column, std::string_view what, int least, int most) const {
  const double value = values[column];
  if (value >= least && value <= most && value == std::floor(value)) return static_cast<int>(value);
  fail(fmt::format("{} must be a whole number from {} to {}, not {}", what, least, most, value));
}

void Row::expect_width(std::size_t width) const {
  if (values.size() == width) return;
  fail(fmt::format("the row has {} columns of numbers, and those above it have {}", values.size(),
                   width));
}

Eigen::Vector4d Row::quaternion(std::size_t first) const {
  Eigen::Vector4d numbers(&values[first]);
  if (std::abs(numbers.norm() - 1) <= kStoredRotationTolerance) return numbers;
  fail(fmt::format("the quaternion has length {:.4g}, and a rotation's has length 1",
                   numbers.norm()));
}

Eigen::Matrix3d Row::rotation(std::size_t first, std::size_t stride) const {
  Eigen::Matrix3d matrix;
  for (int i = 0; i < 3; ++i) matrix.row(i) = Eigen::RowVector3d(&values[first + i * stride]);
  if (!is_rotation(matrix, kStoredRotationTolerance)) fail("the matrix is not a rotation");
  return nearest_rotation(matrix);
}

Table::Table(InputFile file, const std::vector<std::string_view>& layouts, IsName is_name)
    : file_(std::move(file)),
      row_{Tokenizer(file_)},
      is_name_(std::move(is_name)),
      lacking_place_(file_) {
  for (const std::string_view text : layouts) {
    layouts_.push_back({split_words(text.substr(text.find_first_not_of("!?"))),
                        text.starts_with('!'), is_name_ && !text.starts_with('?')});
  }
  std::ranges::stable_sort(layouts_, std::greater<>(),
                           [](const RowLayout& layout) { return layout.columns.size(); });
}

bool Table::next() {
  Tokenizer& in = row_.place;
  while (!in.rest().empty()) {
    // Not trimmed in front, where a tab may close an empty cell.
    const std::string_view line = in.rest().substr(0, in.rest().find('\n'));
    const std::string_view text = in.line();
    if (line.size() > kLongestLine)
      row_.fail(fmt::format("the row is longer than the limit of {} bytes", kLongestLine));
    if (text.find_first_not_of(";\t,| \"") == std::string_view::npos) continue;
    if (is_comment(text)) {
      if (!started_) take_header(trimmed(text.substr(1)), /*is_comment=*/true);
    } else if ((started_ || !numbers_the_columns(likeliest_split(line))) && take_line(line)) {
      started_ = true;
      return true;
    }
  }
  if (!started_) fail(file_.path, "the table has no rows of numbers");
  return false;
}

// Returns false for a title or a header.
bool Table::take_line(std::string_view line) {
  const std::size_t comment = line.rfind(" #");
  if (take_row(line) || (comment != std::string_view::npos && take_row(line.substr(0, comment)))) {
    // Prose may hold the names of some columns too, but seldom has a word for each column.
    const std::size_t width = row_.values.size() + (row_.name.empty() ? 0 : 1);
    if (!started_ && lacking_ && !header_ && (lacking_->width == width || lacking_->is_geographic))
      fail_as_lacking(*lacking_);
    return true;
  }
  // A faulty first row must not pass for a title.
  const Fields fields = likeliest_split(line);
  const std::size_t numbers = count_numbers(fields);
  const bool named = is_name_ && std::ranges::any_of(fields, is_name_) && numbers > 1;
  if (!started_ && !named && (fields.size() < 3 || 2 * numbers < fields.size())) {
    take_header(line, /*is_comment=*/false);
    return false;
  }
  if (started_ || !header_ || !header_is_comment_ || !std::ranges::is_sorted(header_->columns))
    fail_as_malformed(fields);
  header_.reset();  // The comment was prose that lists the usual columns.
  return take_line(line);
}

bool Table::take_row(std::string_view line) {
  return std::ranges::any_of(kSeparators, [&](char separator) {
    if (separator != ' ' && line.find(separator) == std::string_view::npos) return false;
    Fields fields = split(line, separator);
    // A header that only labels the usual order leaves the rows as free as they are without one.
    return header_ && !header_->is_usual ? take_by_header(*header_, fields, separator)
                                         : take_by_count(line, std::move(fields), separator);
  });
}

bool Table::take_by_header(const Header& header, const Fields& fields, char separator) {
  // Only other separators than blanks can show where a cell is empty.
  if (separator == ' ' ? fields.size() != header.width : fields.size() > header.width) return false;
  Fields numbers;
  for (const std::size_t column : header.columns)
    numbers.push_back(column < fields.size() ? fields[column] : "");
  row_.name = header.name < fields.size() ? fields[header.name] : "";
  return take_values(numbers, separator);
}

bool Table::take_by_count(std::string_view line, Fields fields, char separator) {
  fields.erase(fields.begin(), std::ranges::find_if_not(fields, &std::string::empty));
  const bool splits_names = is_name_ && separator == ' ' && !trimmed(line).starts_with('"');
  std::optional<std::size_t> chosen;  // How many fields come before the numbers.
  for (const RowLayout& layout : layouts_) {
    if (layout.needs_header || fields.size() < (layout.needs_name ? 1 : 0) + layout.columns.size())
      continue;
    const std::size_t lead = fields.size() - layout.columns.size();
    if (count_numbers(std::span(fields).subspan(lead)) != layout.columns.size()) continue;
    std::string name = lead > 0 ? fields[0] : "";
    if (lead > (is_name_ ? 1U : 0U)) {
      const std::vector<std::string_view> words = split_words(line);
      if (!splits_names || words.size() != fields.size()) continue;
      name.assign(words[0].data(), words[lead - 1].data() + words[lead - 1].size());
      // If the first word alone is a name, this row has too many numbers.
      if (!is_name_(name) && is_name_(fields[0])) continue;
    }
    if (chosen && !(is_name_ && is_name_(name))) continue;
    chosen = lead;
    row_.name = std::move(name);
  }
  if (!chosen) return false;
  fields.erase(fields.begin(), fields.begin() + static_cast<std::ptrdiff_t>(*chosen));
  return take_values(fields, separator);
}

bool Table::take_values(const Fields& numbers, char separator) {
  if (count_numbers(numbers) != numbers.size()) return false;
  if (separator == ';') row_.place.trust_commas();  // That is why a spreadsheet chooses semicolons.
  row_.values.clear();
  for (const std::string& number : numbers)
    row_.values.push_back(row_.place.number_in(number, "a number"));
  return true;
}

void Table::take_header(std::string_view line, bool is_comment) {
  for (const char separator : kSeparators) {
    const Fields titles = split(line, separator);
    for (RowLayout& layout : layouts_) {
      Header header = read_header(titles, layout, is_name_ != nullptr);
      if (header.understood < 2) continue;
      if (header.lacking.empty()) {
        layout.needs_header = layout.needs_header && !header.is_usual;
        header_ = std::move(header);
        header_is_comment_ = is_comment;
        lacking_.reset();
        return;
      }
      // Layouts come from the widest down, so a tie goes to the one that lacks least.
      if (lacking_ && lacking_->understood > header.understood) continue;
      header.is_geographic =
          header.is_geographic && (!is_comment || header.width <= layout.columns.size() + 1);
      lacking_ = std::move(header);
      lacking_place_ = row_.place;
    }
  }
}

std::string Table::expected_forms() const {
  std::string forms;
  for (auto layout = layouts_.rbegin(); layout != layouts_.rend(); ++layout) {
    if (layout->needs_header) continue;
    std::string form = layout->needs_name ? "name" : "";
    for (const std::string_view column : layout->columns)
      form.append(form.empty() ? "" : " ").append(column);
    forms += fmt::format("{}\"{}\"", forms.empty() ? "" : " or ", form);
  }
  return forms;
}

void Table::fail_as_lacking(const Header& header) const {
  lacking_place_.fail(fmt::format(
      "the header has no column for {}; expected {}{}", header.lacking, expected_forms(),
      header.is_geographic
          ? ". A table of positions may have latitude, longitude and altitude for x, y and z"
          : ""));
}

void Table::fail_as_malformed(const Fields& fields) const {
  if (header_ && !header_->is_usual)
    row_.fail("the row does not have a number under each of the header's columns");
  if (!started_ && !header_ && lacking_) fail_as_lacking(*lacking_);
  for (std::size_t i = is_name_ ? 1 : 0; i < fields.size(); ++i) {
    if (to_number(fields[i])) continue;
    row_.fail(fmt::format("expected a number in column {}, found {}", i + 1,
                          fields[i].empty() ? "nothing" : excerpt(fields[i])));
  }
  row_.fail(fmt::format("the row has {}; expected {}", counted(fields.size(), "column"),
                        expected_forms()));
}

}  // namespace linf::io
