// What the titles above a table's columns mean.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/tables/units.h"

namespace linf::io {

/// The numeric columns of one kind of row. One whose name is in brackets is not used.
struct RowLayout {
  std::vector<std::string_view> columns;
  /// Too easily mistaken without a header.
  bool needs_header = false;
  bool needs_name = false;
  /// Of each column: what it measures, and the keys of the titles that it may have.
  std::vector<Quantity> quantities;
  std::vector<Fields> titles;
};

/// From its column names between blanks, after a ! if it needs a header or a ? if it needs no name.
RowLayout parse_layout(std::string_view text, bool has_names);

struct Title {
  /// As it was written.
  std::string text;
  /// "X1 (px)" and "x_1" are both x1.
  std::string key;
  /// The key without a unit or a datum at its end: "alt_ft" is alt.
  std::string stem;
  /// That end, and what is in brackets.
  std::string remark;
};

std::vector<Title> read_titles(std::string_view line, char separator);
/// Whether it is the key of a title for the names of images.
bool is_name_title(std::string_view key);

/// A line of titles, read as the header of one layout.
struct Header {
  std::vector<Title> titles;
  const RowLayout* layout = nullptr;
  /// Where the name and each of the layout's columns are. `width()` for none.
  std::size_t name = 0;
  std::vector<std::size_t> columns;
  /// For each of those columns, the others that complete it: its minutes and seconds, its
  /// hemisphere, its reference or its unit.
  std::vector<std::vector<std::size_t>> companions;
  /// What the title of each says of its numbers. Empty if that may be an unknown unit.
  std::vector<std::optional<Measure>> remarks;
  /// The rest, but for directions of view. They are not read.
  std::vector<std::size_t> others;
  /// The columns that have no title, between commas.
  std::string lacking;
  /// How many titles have a known meaning.
  std::size_t understood = 0;
  bool is_geographic = false;
  /// It only labels the name and then the layout's columns in their order.
  bool is_usual = false;

  /// Fills `remarks` from the titles.
  void read_remarks();
  [[nodiscard]] std::size_t width() const { return titles.size(); }
  /// Where the first title with one of these keys is, or `width()`.
  [[nodiscard]] std::size_t place_of(std::string_view keys) const;
  [[nodiscard]] bool has(std::string_view keys) const { return place_of(keys) < width(); }
};

/// The layout must outlive the header.
Header read_header(std::vector<Title> titles, const RowLayout& layout, bool has_names);

}  // namespace linf::io
