// What the titles above a table's columns mean.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace linf::io {

using Fields = std::vector<std::string>;

/// The numeric columns of one kind of row.
struct RowLayout {
  std::vector<std::string_view> columns;
  /// Too easily mistaken without a header.
  bool needs_header = false;
  bool needs_name = false;
};

/// A line of titles, read as the header of one layout. Its other columns are ignored.
struct Header {
  std::size_t width = 0;
  /// The first column of its layout.
  std::string_view opens_with;
  /// Where the name and each of the layout's columns are. `width` for none.
  std::size_t name = 0;
  std::vector<std::size_t> columns;
  /// The columns that have no title, between commas.
  std::string lacking;
  /// How many titles have a known meaning.
  std::size_t understood = 0;
  bool is_geographic = false;
  /// It only labels the name and then the layout's columns in their order.
  bool is_usual = false;
};

Header read_header(Fields titles, const RowLayout& layout, bool has_names);

}  // namespace linf::io
