// What a table says beside a number: its unit, and which side of zero it lies on. That may stand in
// the title ("altitude (ft)"), in the cell (47 deg 18' 0.5" N), or in a column of its own.
#pragma once

#include <string>
#include <string_view>

#include "io/tables/fields.h"

namespace linf::io {

enum class Quantity {
  plain,
  length,
  /// A length that may be left blank.
  accuracy,
  altitude,
  latitude,
  longitude,
  /// Any number, finite or not. It has no title, and reads as NaN.
  unused,
};

[[nodiscard]] inline bool is_angle(Quantity quantity) {
  return quantity == Quantity::latitude || quantity == Quantity::longitude;
}

struct Measure {
  /// One, or degrees and minutes, or those and seconds.
  Fields numbers;
  /// In metres or degrees. Zero if none is stated.
  double unit = 0;
  /// -1 for south, west or below; 1 for north or east; zero if none is stated.
  int side = 0;

  /// Takes in a cell that must hold the number, unless that is an accuracy. False if it does not.
  [[nodiscard]] bool add_number(std::string_view cell, Quantity quantity);
  /// Takes in the words and numbers of a cell. False if one is unknown, or contradicts another.
  [[nodiscard]] bool add_cell(std::string_view cell, Quantity quantity);
  /// Takes in a title's remark, such as "ft above sea level". False if that may be an unknown unit.
  [[nodiscard]] bool add_remark(std::string_view remark, Quantity quantity);

 private:
  [[nodiscard]] bool add_word(std::string_view word, Quantity quantity);
};

/// Empty, or the dash that exiftool prints for a missing tag.
[[nodiscard]] inline bool is_blank(std::string_view cell) { return cell.empty() || cell == "-"; }

/// In lower case: numbers, runs of letters, and signs such as ° under the names of their units.
Fields words_and_numbers(std::string_view text);
/// Whether a word that ends a title is rather a remark on it: a unit, or a datum such as "msl".
bool is_remark(std::string_view word);

}  // namespace linf::io
