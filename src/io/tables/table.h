// Rows of numbers as programs and spreadsheets save them: split by blanks, tabs, commas, semicolons
// or bars, perhaps quoted, and perhaps below a title and a header.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/input_file.h"
#include "io/tokenizer.h"

namespace linf::io {

class Table {
 public:
  /// The numeric columns of one kind of row. A header that has all their names decides where they
  /// are, and its other columns are ignored.
  struct Layout {
    std::vector<std::string_view> columns;
    bool needs_header = false;
  };
  using IsName = std::function<bool(std::string_view)>;

  /// Each layout is given as its column names between blanks, with a leading ! if it is too easily
  /// mistaken without a header. With `is_name`, rows open with a name, which may hold spaces.
  Table(const std::filesystem::path& path, const std::vector<std::string_view>& layouts,
        IsName is_name = nullptr);
  Table(const Table&) = delete;

  /// Moves to the next row. Fails if the table has none at all.
  bool next();
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const std::vector<double>& values() const { return values_; }
  /// One of the values, which must be a whole number from `least` to `most`.
  [[nodiscard]] int whole(std::size_t column, std::string_view what, int least, int most) const;

  [[noreturn]] void fail(std::string_view cause) const { in_.fail(cause); }

 private:
  using Fields = std::vector<std::string>;

  struct Header {
    std::size_t width = 0;
    std::size_t name = 0;
    std::vector<std::size_t> columns;
  };

  bool take_row(std::string_view line);
  bool take_by_header(const Fields& fields, char separator);
  bool take_by_count(std::string_view line, Fields fields, char separator);
  bool take_values(const Fields& numbers, char separator);
  void take_header(std::string_view line);
  [[noreturn]] void fail_as_malformed(const Fields& fields) const;

  InputFile file_;
  Tokenizer in_;
  std::vector<Layout> layouts_;
  IsName is_name_;
  std::optional<Header> header_;
  bool started_ = false;
  std::string name_;
  std::vector<double> values_;
};

}  // namespace linf::io
