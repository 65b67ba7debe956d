// The one writer of text. Numbers take the fewest digits that read back exactly, in any locale.
#pragma once

#include <array>
#include <charconv>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

namespace linf::io {

class TextWriter {
 public:
  /// Adds words, numbers and vectors of numbers to the line, with blanks between them.
  template <typename... Values>
  void add(const Values&... values) {
    (add_one(values), ...);
  }

  /// Adds them and ends the line.
  template <typename... Values>
  void line(const Values&... values) {
    add(values...);
    text_ += '\n';
  }

  std::string take() { return std::move(text_); }

 private:
  template <typename Value>
  void add_one(const Value& value) {
    if constexpr (std::is_convertible_v<Value, std::string_view>) {
      if (!text_.empty() && text_.back() != '\n') text_ += ' ';
      text_ += value;
    } else if constexpr (std::is_arithmetic_v<Value>) {
      std::array<char, 32> digits;
      // Adding 0 turns -0 into 0, and a byte into a number.
      const auto end = std::to_chars(digits.data(), digits.data() + digits.size(), value + 0).ptr;
      add_one(std::string_view(digits.data(), end));
    } else {
      for (const auto element : value) add_one(element);
    }
  }

  std::string text_;
};

}  // namespace linf::io
