#include "io/json_writer.h"

#include <cmath>
#include <utility>

#include "linf/error.h"

namespace linf::io {
namespace {

// nlohmann-json would write null in silence.
void require_finite_numbers(const JsonValue& value) {
  if (value.is_number_float() && !std::isfinite(value.get<double>()))
    throw Error("JSON cannot hold a number that is not finite");
  if (!value.is_structured()) return;
  for (const JsonValue& child : value) require_finite_numbers(child);
}

std::string dumped(const JsonValue& value) {
  return value.dump(-1, ' ', /*ensure_ascii=*/false, JsonValue::error_handler_t::replace);
}

}  // namespace

bool JsonWriter::has_just_begun() const { return text_.ends_with('{') || text_.ends_with('['); }

void JsonWriter::break_line() { text_.append("\n").append(2 * closers_.size(), ' '); }

void JsonWriter::start_item(std::string_view key) {
  if (closers_.empty()) return;
  if (!has_just_begun()) text_ += ',';
  break_line();
  if (closers_.back() == '}') text_.append(dumped(key)).append(": ");
}

void JsonWriter::begin(std::string_view key, char opener, char closer) {
  start_item(key);
  text_ += opener;
  closers_ += closer;
}

void JsonWriter::end() {
  const char closer = closers_.back();
  closers_.pop_back();
  if (!has_just_begun()) break_line();
  text_ += closer;
}

void JsonWriter::add(std::string_view key, const JsonValue& value) {
  require_finite_numbers(value);
  add_verbatim(key, dumped(value));
}

void JsonWriter::add_verbatim(std::string_view key, std::string_view json) {
  start_item(key);
  text_ += json;
}

std::string JsonWriter::take() {
  while (!closers_.empty()) end();
  return std::move(text_ += '\n');
}

}  // namespace linf::io
