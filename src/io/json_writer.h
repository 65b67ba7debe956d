// The one writer of JSON files. nlohmann-json formats each value, and this lays them out, one to a
// line. A model's points are so written one by one: as a single tree of values they take several
// times the time and the memory.
#pragma once

#include <nlohmann/json.hpp>
#include <string>
#include <string_view>

namespace linf::io {

/// Members keep their order. An Eigen vector converts to an array.
using JsonValue = nlohmann::ordered_json;

/// Real numbers read back exactly, and have a point or an exponent, which typed readers ask for.
/// One that is not finite throws an Error. Bytes that are not UTF-8 become U+FFFD.
class JsonWriter {
 public:
  /// Opens the root, or an element of the open array, or with a key a member of the open object.
  void begin_object(std::string_view key = {}) { begin(key, '{', '}'); }
  void begin_array(std::string_view key = {}) { begin(key, '[', ']'); }
  /// Closes the innermost one.
  void end();

  /// The key is ignored outside an object.
  void add(std::string_view key, const JsonValue& value);
  void add(const JsonValue& element) { add({}, element); }

  /// For JSON text that was read, and is passed on as it is.
  void add_verbatim(std::string_view key, std::string_view json);

  /// Adds an array that holds `value_of(item)` for each item.
  template <typename Range, typename ValueOf>
  void add_array(std::string_view key, const Range& items, const ValueOf& value_of) {
    begin_array(key);
    for (const auto& item : items) add(value_of(item));
    end();
  }

  /// Closes all that is open, and gives up the text.
  [[nodiscard]] std::string take();

 private:
  void begin(std::string_view key, char opener, char closer);
  void start_item(std::string_view key);
  void break_line();
  [[nodiscard]] bool has_just_begun() const;

  std::string text_;
  /// The closing bracket of each open object and array, the outermost first.
  std::string closers_;
};

/// A small array that holds `value_of(item)` for each item.
template <typename Range, typename ValueOf>
[[nodiscard]] JsonValue json_array(const Range& items, const ValueOf& value_of) {
  JsonValue array = JsonValue::array();
  for (const auto& item : items) array.push_back(value_of(item));
  return array;
}

template <typename Matrix>
[[nodiscard]] JsonValue json_rows(const Matrix& matrix) {
  return json_array(matrix.rowwise(), [](const auto& row) { return JsonValue(row.eval()); });
}

}  // namespace linf::io
