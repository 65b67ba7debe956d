// The lines of a table, and the fields of a line: split by blanks, tabs, commas, semicolons or
// bars, and perhaps quoted.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "io/tokenizer.h"

namespace linf::io {

using Fields = std::vector<std::string>;

/// In the order tried. A blank stands for any run of blanks and tabs.
inline constexpr std::string_view kSeparators = ";\t,| ";

/// The next line that holds more than separators. Failures of `in` then name that line.
std::optional<std::string_view> next_line(Tokenizer& in);
/// What follows the mark, if the line is a comment.
std::optional<std::string_view> comment_in(std::string_view line);

/// Quotes count only at the start of a field, and are doubled within it. Empty fields at the end
/// go.
Fields split(std::string_view line, char separator);
/// The reading of a line that finds the most numbers in it.
Fields likeliest_split(std::string_view line);

std::size_t count_numbers(std::span<const std::string> fields);
/// In lower case, and without blanks and punctuation.
std::string column_key(std::string_view text);
/// Whether it is one of these words, which stand between blanks.
bool is_among(std::string_view word, std::string_view words);

}  // namespace linf::io
