// The one reader of text: words, numbers and lines, whatever the locale. Every failure names the
// file, the line and what was expected there. Each `what` reads like "a focal length".
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/input_file.h"

namespace linf::io {

std::string_view trimmed(std::string_view text);
std::string lowercase(std::string_view text);
std::vector<std::string_view> split_words(std::string_view text);

/// A number, finite or not, with a decimal point or a decimal comma.
std::optional<double> to_number(std::string_view word);

/// A position may be unknown, which files write as NaN or infinity. No other number may be.
enum class Unknown { refused, allowed };

/// A comma separates values if a blank follows it, or if the file opens like "1,2,3".
class Tokenizer {
 public:
  /// The file must outlive the tokenizer.
  explicit Tokenizer(const InputFile& file);

  /// Skips blanks, line ends and comments, which run from a # to the end of the line.
  bool at_end();
  /// Skips blanks only.
  bool at_line_end();
  /// From now on a value must be on the current line, and only at_end and line move to the next.
  void keep_to_lines() { keeps_to_lines_ = true; }

  std::string_view word(std::string_view what);
  /// What is left of this line, trimmed. peek_line stays where it is; line moves to the next.
  [[nodiscard]] std::string_view peek_line() const;
  std::string_view line();
  [[nodiscard]] std::string_view rest() const { return {at_, end_}; }
  /// Passes over the start of rest().
  void skip(std::size_t bytes) { at_ += bytes; }

  double number(std::string_view what, Unknown unknown = Unknown::refused);
  template <typename Vector>
  Vector numbers(std::string_view what, Unknown unknown = Unknown::refused) {
    Vector values;
    for (double& value : values) value = number(what, unknown);
    return values;
  }
  /// Whole and not negative.
  template <typename Integer>
  Integer integer(std::string_view what) {
    return static_cast<Integer>(whole_number(what, std::numeric_limits<Integer>::max()));
  }
  /// The position of one of `count` things, such as "camera".
  int index(std::string_view noun, std::size_t count);
  /// A number of things that are yet to come, checked against the room left for them.
  std::size_t count(std::string_view noun, std::size_t words_each);
  /// Takes the next word if it is this one.
  bool accept(std::string_view expected);
  void expect_end();

  /// As number, for a part of the current line that the caller has cut out.
  double number_in(std::string_view field, std::string_view what,
                   Unknown unknown = Unknown::refused);
  std::uint64_t whole_number_in(std::string_view text, std::string_view what, std::uint64_t most);
  /// Says that a comma in a number is known to be a decimal comma and not a thousands separator.
  void trust_commas() { commas_trusted_ = true; }

  [[noreturn]] void fail(std::string_view cause) const;

 private:
  [[nodiscard]] bool separates(const char* at) const;
  [[nodiscard]] bool ends_value(const char* at) const;
  void seek_value(std::string_view what);
  std::uint64_t whole_number(std::string_view what, std::uint64_t most);
  void check_decimal_comma(std::string_view word);

  const InputFile* file_;
  const char* at_;
  const char* end_;
  const char* blamed_;  // The start of what was last read.
  bool keeps_to_lines_ = false;
  bool commas_separate_ = false;
  bool commas_trusted_ = false;
  bool commas_checked_ = false;
};

}  // namespace linf::io
