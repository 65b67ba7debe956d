// JSON with checked access: a missing or mistyped value fails with the file and its place in it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <limits>
#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "io/input_file.h"
#include "io/tokenizer.h"

namespace linf::io {

class JsonDocument;

/// A value within a document, which must outlive it.
class Json {
 public:
  Json(const JsonDocument& document, const nlohmann::json& value)
      : document_(&document), value_(&value) {}

  [[nodiscard]] bool is_null() const;
  [[nodiscard]] bool has(std::string_view key) const;
  Json operator[](std::string_view key) const;
  [[nodiscard]] std::vector<Json> elements() const;
  /// Of an object, by key.
  [[nodiscard]] std::vector<std::pair<std::string, Json>> members() const;
  /// Exactly `count` of them.
  [[nodiscard]] std::vector<Json> elements(std::size_t count) const;
  /// Those of a member that may be absent.
  [[nodiscard]] std::vector<Json> elements_of(std::string_view key) const;

  [[nodiscard]] double number(Unknown unknown = Unknown::refused) const;
  template <typename Vector>
  [[nodiscard]] Vector numbers(Unknown unknown = Unknown::refused) const {
    Vector values;
    auto next = values.begin();
    for (const Json& element : elements(values.size())) *next++ = element.number(unknown);
    return values;
  }
  /// Whole and not negative.
  template <typename Integer>
  [[nodiscard]] Integer integer() const {
    return static_cast<Integer>(whole_number(std::numeric_limits<Integer>::max()));
  }
  [[nodiscard]] std::string string() const;
  /// The value as JSON text.
  [[nodiscard]] std::string text() const;

  [[noreturn]] void fail(std::string_view cause) const;

 private:
  [[nodiscard]] std::uint64_t whole_number(std::uint64_t most) const;

  const JsonDocument* document_;
  const nlohmann::json* value_;
};

class JsonDocument {
 public:
  explicit JsonDocument(const InputFile& file);
  ~JsonDocument();

  [[nodiscard]] Json root() const { return {*this, *root_}; }

 private:
  friend class Json;

  std::filesystem::path path_;
  std::unique_ptr<nlohmann::json> root_;
};

}  // namespace linf::io
