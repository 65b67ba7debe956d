// Rows of numbers as programs and spreadsheets save them: split by blanks, tabs, commas, semicolons
// or bars, perhaps quoted, and perhaps below a title and a header.
#pragma once

#include <Eigen/Core>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/input_file.h"
#include "io/tables/header.h"
#include "io/tokenizer.h"

namespace linf::io {

/// Its table must outlive it.
struct Row {
  Tokenizer place;
  std::string name{};
  /// In the order of its layout.
  std::vector<double> values{};

  /// One of the values, which must be a whole number from `least` to `most`.
  [[nodiscard]] int whole(std::size_t column, std::string_view what, int least, int most) const;
  /// Fails unless it has as many values as the rows above.
  void expect_width(std::size_t width) const;
  /// Four values, which must have length 1 but for rounding.
  [[nodiscard]] Eigen::Vector4d quaternion(std::size_t first) const;
  /// The matrix whose rows start `stride` values apart, which must be a rotation but for rounding.
  [[nodiscard]] Eigen::Matrix3d rotation(std::size_t first, std::size_t stride) const;
  [[noreturn]] void fail(std::string_view cause) const { place.fail(cause); }
};

class Table {
 public:
  using IsName = std::function<bool(std::string_view)>;

  /// Each layout is given as its column names between blanks, after a ! if it needs a header or a ?
  /// if it needs no name. With `is_name`, rows open with a name, which may hold spaces.
  Table(const std::filesystem::path& path, const std::vector<std::string_view>& layouts,
        IsName is_name = nullptr)
      : Table(read_text(path), layouts, std::move(is_name)) {}
  Table(InputFile file, const std::vector<std::string_view>& layouts, IsName is_name = nullptr);
  Table(const Table&) = delete;

  /// Moves to the next row. Fails if the table has none at all.
  bool next();
  [[nodiscard]] const Row& row() const { return row_; }
  /// The header that decided the columns, if one did.
  [[nodiscard]] const std::optional<Header>& header() const { return header_; }

 private:
  bool take_line(std::string_view line);
  bool take_row(std::string_view line);
  bool take_by_header(const Header& header, const Fields& fields, char separator);
  bool take_by_count(std::string_view line, Fields fields, char separator);
  bool take_values(const Fields& numbers, char separator);
  void take_header(std::string_view line, bool is_comment);
  [[nodiscard]] std::string expected_forms() const;
  [[noreturn]] void fail_as_malformed(const Fields& fields) const;
  [[noreturn]] void fail_as_lacking(const Header& header) const;

  InputFile file_;
  Row row_;
  std::vector<RowLayout> layouts_;
  IsName is_name_;
  std::optional<Header> header_;
  bool header_is_comment_ = false;
  /// A header that lacks a column, and where it is.
  std::optional<Header> lacking_;
  Tokenizer lacking_place_;
  bool started_ = false;
};

}  // namespace linf::io
