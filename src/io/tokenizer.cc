#include "io/tokenizer.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/decimal.h"
#include "io/input_limits.h"
#include "io/message.h"

namespace linf::io {
namespace {

constexpr std::string_view kNoBreakSpace = "\xc2\xa0";
constexpr std::string_view kMinusSign = "\xe2\x88\x92";

bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

template <typename Number>
std::optional<Number> parse(std::string_view word) {
  Number value = 0;
  const auto [stop, error] = read_decimal(word.data(), word.data() + word.size(), value);
  if (error != std::errc() || stop != word.data() + word.size()) return std::nullopt;
  return value;
}

// Like 12,345: one to three digits, the first not 0, and three more after the comma.
bool may_be_grouped(std::string_view word) {
  if (word.starts_with('-') || word.starts_with('+')) word.remove_prefix(1);
  const std::size_t comma = word.find(',');
  return comma >= 1 && comma <= 3 && word.size() == comma + 4 && word[0] != '0' &&
         word.find_first_of("eE") == std::string_view::npos;
}

}  // namespace

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && (is_space(text.front()) || text.starts_with(kNoBreakSpace))) {
    text.remove_prefix(is_space(text.front()) ? 1 : kNoBreakSpace.size());
  }
  while (!text.empty() && (is_space(text.back()) || text.ends_with(kNoBreakSpace))) {
    text.remove_suffix(is_space(text.back()) ? 1 : kNoBreakSpace.size());
  }
  return text;
}

std::string lowercase(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

std::vector<std::string_view> split_words(std::string_view text) {
  std::vector<std::string_view> words;
  for (auto at = text.begin(); (at = std::find_if_not(at, text.end(), is_space)) != text.end();) {
    const auto stop = std::find_if(at, text.end(), is_space);
    words.emplace_back(at, stop);
    at = stop;
  }
  return words;
}

std::optional<double> to_number(std::string_view word) {
  if (const auto plain = parse<double>(word)) return plain;
  std::string usual(trimmed(word));
  if (usual.find("1.#") <= 1) return NAN;  // 1.#QNAN, -1.#IND and 1.#INF, from Visual C++.
  if (usual.starts_with(kMinusSign)) usual.replace(0, kMinusSign.size(), 1, '-');
  if (usual.starts_with('+') && !usual.starts_with("+-")) usual.erase(0, 1);
  if (!usual.ends_with(',')) std::replace(usual.begin(), usual.end(), ',', '.');
  return parse<double>(usual);
}

Tokenizer::Tokenizer(const InputFile& file)
    : file_(&file), at_(file.contents.data()), end_(at_ + file.contents.size()), blamed_(at_) {
  Tokenizer ahead = *this;
  commas_separate_ = !ahead.at_end() && std::ranges::count(ahead.word(""), ',') >= 2;
}

bool Tokenizer::separates(const char* at) const {
  return is_space(*at) || (*at == ',' && (commas_separate_ || at + 1 == end_ || is_space(at[1])));
}

bool Tokenizer::ends_value(const char* at) const {
  return at == end_ || separates(at) || (*at == '#' && at[-1] != '.');
}

bool Tokenizer::at_end() {
  while (at_ != end_) {
    if (*at_ == '#') {
      at_ = std::find(at_, end_, '\n');
    } else if (separates(at_)) {
      ++at_;
    } else {
      blamed_ = at_;
      return false;
    }
  }
  return true;
}

bool Tokenizer::at_line_end() {
  while (at_ != end_ && *at_ != '\n' && separates(at_)) ++at_;
  return at_ == end_ || *at_ == '\n' || *at_ == '#';
}

void Tokenizer::seek_value(std::string_view what) {
  if (keeps_to_lines_ ? at_line_end() : at_end()) {
    fail(fmt::format("the {} ends where {} should be", at_ == end_ ? "file" : "line", what));
  }
  blamed_ = at_;
}

std::string_view Tokenizer::word(std::string_view what) {
  seek_value(what);
  while (at_ != end_ && !separates(at_)) ++at_;
  return {blamed_, at_};
}

std::string_view Tokenizer::peek_line() const {
  return trimmed(rest().substr(0, rest().find('\n')));
}

std::string_view Tokenizer::line() {
  const std::string_view text = peek_line();
  blamed_ = at_;
  at_ = std::find(at_, end_, '\n');
  if (at_ != end_) ++at_;
  return text;
}

double Tokenizer::number(std::string_view what, Unknown unknown) {
  seek_value(what);
  double value = 0;
  const auto [stop, error] = read_decimal(at_, end_, value);
  if (error != std::errc() || !ends_value(stop) || !std::isfinite(value)) {
    return number_in(word(what), what, unknown);
  }
  at_ = stop;
  return value;
}

double Tokenizer::number_in(std::string_view field, std::string_view what, Unknown unknown) {
  const std::optional<double> value = to_number(field);
  if (!value) fail(fmt::format("expected {}, found {}", what, excerpt(field)));
  if (!std::isfinite(*value) && unknown == Unknown::refused) {
    fail(fmt::format("{} must be finite, not {}", what, excerpt(field)));
  }
  if (!commas_checked_ && field.find(',') != std::string_view::npos) check_decimal_comma(field);
  return *value;
}

// The first comma in a number is judged, once, by all the other numbers in the file.
void Tokenizer::check_decimal_comma(std::string_view word) {
  commas_checked_ = true;
  bool certain = commas_trusted_ || !may_be_grouped(word);
  for (Tokenizer all(*file_); !all.at_end();) {
    std::string text(all.line());
    std::replace_if(
        text.begin(), text.end(), [](char c) { return c == ';' || c == '"' || c == '|'; }, ' ');
    const std::vector<std::string_view> words = split_words(text);
    const auto numeric = [](std::string_view other) { return to_number(other).has_value(); };
    if (std::ranges::count_if(words, numeric) * 2 <= std::ssize(words)) continue;  // A title.
    for (const std::string_view other : words) {
      if (!numeric(other)) continue;
      if (other.find('.') != std::string_view::npos) {
        fail(
            fmt::format("{} has a comma but {} has a point; use one decimal mark and no thousands "
                        "separators",
                        excerpt(word), excerpt(other)));
      }
      certain = certain || (other.find(',') != std::string_view::npos && !may_be_grouped(other));
    }
  }
  if (certain) return;
  fail(
      fmt::format("the comma in {} may be a decimal mark or a thousands separator; use decimal "
                  "points and no separators",
                  excerpt(word)));
}

std::uint64_t Tokenizer::whole_number(std::string_view what, std::uint64_t most) {
  seek_value(what);
  std::uint64_t value = 0;
  const auto [stop, error] = read_decimal(at_, end_, value);
  if (error == std::errc() && ends_value(stop) && value <= most) {
    at_ = stop;
    return value;
  }
  return whole_number_in(word(what), what, most);
}

std::uint64_t Tokenizer::whole_number_in(std::string_view text, std::string_view what,
                                         std::uint64_t most) {
  if (const auto value = parse<std::uint64_t>(text); value && *value <= most) return *value;
  // NumPy and MATLAB write whole numbers as reals.
  const double real = number_in(text, what);
  if (real < 0 || real != std::floor(real) || real > std::min(0x1p53, static_cast<double>(most))) {
    fail(fmt::format("{} must be a whole number from 0 to {}, not {}", what, most, excerpt(text)));
  }
  return static_cast<std::uint64_t>(real);
}

int Tokenizer::index(std::string_view noun, std::size_t count) {
  const int value = integer<int>("an index");
  if (static_cast<std::size_t>(value) < count) return value;
  fail(fmt::format("{} {} is out of range: the file has {}, counted from 0", noun, value,
                   counted(count, noun)));
}

std::size_t Tokenizer::count(std::string_view noun, std::size_t words_each) {
  const auto value = integer<std::uint64_t>("a count");
  if (value > kMaxCount) {
    fail(fmt::format("{} are more than the limit of {}", counted(value, noun), kMaxCount));
  }
  if (value * words_each * 2 > rest().size()) {
    fail(
        fmt::format("the rest of the file is too short for {}: it is truncated, or the count is "
                    "wrong",
                    counted(value, noun)));
  }
  return value;
}

bool Tokenizer::accept(std::string_view expected) {
  if (keeps_to_lines_ ? at_line_end() : at_end()) return false;
  if (!rest().starts_with(expected) || !ends_value(at_ + expected.size())) return false;
  at_ += expected.size();
  return true;
}

void Tokenizer::expect_end() {
  if (keeps_to_lines_ ? at_line_end() : at_end()) return;
  fail(fmt::format("found {} where the {} should end", excerpt(word("")),
                   keeps_to_lines_ ? "line" : "file, by its counts,"));
}

void Tokenizer::fail(std::string_view cause) const {
  const auto line_number = 1 + std::count(file_->contents.c_str(), blamed_, '\n');
  io::fail(file_->path, fmt::format("line {}: {}", line_number, cause));
}

}  // namespace linf::io
