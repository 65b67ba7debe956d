// JSON for printing. Only json.cc sees nlohmann-json, which is slow to compile.
#pragma once

#include <concepts>
#include <initializer_list>
#include <limits>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "linf/summary.h"

namespace linf::cli {

/// One value, held as its text. Object members keep their order.
class Json {
 public:
  using Member = std::pair<std::string_view, Json>;

  // NOLINTBEGIN(google-explicit-constructor): values convert, as in any JSON library.
  /// A number that is not finite becomes null.
  Json(double number);
  Json(std::string_view text);
  Json(const std::string& text) : Json(std::string_view(text)) {}
  Json(const char* text) : Json(std::string_view(text)) {}
  Json(bool truth) : text_(truth ? "true" : "false") {}
  template <std::integral Integer>
  Json(Integer number) : text_(std::to_string(number)) {}
  template <typename Item>
  Json(const std::vector<Item>& items) : text_("[]") {
    for (const Item& item : items) append(Json(item).text_);
  }
  // NOLINTEND(google-explicit-constructor)

  static Json null() { return std::numeric_limits<double>::quiet_NaN(); }
  static Json object(std::initializer_list<Member> members);
  /// Adds to an object.
  Json& add(std::initializer_list<Member> members);

  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  Json() = default;
  void append(const std::string& item);

  std::string text_ = "{}";
};

/// Adds the summary's status, bracket and costs to an object.
void add_summary(Json& object, const Summary& summary);

/// A list of the rows of an Eigen matrix.
template <typename Matrix>
Json json_rows(const Matrix& matrix) {
  std::vector<std::vector<double>> rows;
  rows.reserve(matrix.rows());
  for (const auto& row : matrix.rowwise()) rows.emplace_back(row.begin(), row.end());
  return rows;
}

}  // namespace linf::cli
