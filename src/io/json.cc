#include "io/json.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "io/input_limits.h"
#include "io/message.h"

namespace linf::io {
namespace {

// Refuses deep nesting before anything is built. Some writers emit NaN and Infinity, which the
// parser would refuse: if there are any, returns the text with null in their place.
std::optional<std::string> replace_non_finite(const InputFile& file) {
  const std::string_view text = file.contents;
  std::string mended;
  std::size_t copied = 0;
  int depth = 0;
  bool in_string = false;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    if (c == '"') in_string = !in_string;
    if (in_string) {
      at += c == '\\' ? 1 : 0;
    } else if ((c == '[' || c == '{') && ++depth > kMaxJsonDepth) {
      fail(file.path,
           fmt::format("line {}: JSON is nested past the limit of {} levels",
                       1 + std::count(text.begin(), text.begin() + at, '\n'), kMaxJsonDepth));
    } else if (c == ']' || c == '}') {
      depth = std::max(depth - 1, 0);
    } else if (c == 'N' || c == 'n' || c == 'I' || c == 'i') {
      const std::string_view word = text.substr(at, text.find_first_not_of("NnaIifty", at) - at);
      if (to_number(word)) {
        const std::size_t sign = at > copied && text[at - 1] == '-' ? 1 : 0;
        mended.append(text.substr(copied, at - sign - copied)).append("null");
        copied = at + word.size();
      }
      at += word.size() - 1;
    }
  }
  return copied == 0 ? std::nullopt : std::optional(mended.append(text.substr(copied)));
}

// The path to a value, such as views[3].key. It is searched for only when an error needs it.
bool find_place(const nlohmann::json& from, const nlohmann::json* wanted, std::string& place) {
  if (&from == wanted) return true;
  if (!from.is_structured()) return false;
  std::size_t index = 0;
  for (auto child = from.begin(); child != from.end(); ++child, ++index) {
    if (!find_place(*child, wanted, place)) continue;
    place.insert(0, from.is_array() ? fmt::format("[{}]", index) : "." + child.key());
    return true;
  }
  return false;
}

}  // namespace

JsonDocument::JsonDocument(const InputFile& file) : path_(file.path) {
  const std::optional<std::string> mended = replace_non_finite(file);
  try {
    root_ =
        std::make_unique<nlohmann::json>(nlohmann::json::parse(mended ? *mended : file.contents));
  } catch (const nlohmann::json::exception& error) {
    const std::string_view message = error.what();  // "[json.exception...] cause"
    fail(path_, message.substr(message.find("] ") + 2, 240));
  }
}

JsonDocument::~JsonDocument() = default;

bool Json::is_null() const { return value_->is_null(); }

bool Json::has(std::string_view key) const { return value_->contains(key); }

Json Json::operator[](std::string_view key) const {
  const auto found = value_->find(key);
  if (found == value_->end()) fail(fmt::format("expected an object with the member \"{}\"", key));
  return {*document_, *found};
}

std::vector<Json> Json::elements() const {
  if (!value_->is_array()) fail("expected an array");
  std::vector<Json> all;
  all.reserve(value_->size());
  for (const nlohmann::json& element : *value_) all.emplace_back(*document_, element);
  return all;
}

std::vector<std::pair<std::string, Json>> Json::members() const {
  if (!value_->is_object()) fail("expected an object");
  std::vector<std::pair<std::string, Json>> all;
  for (auto member = value_->begin(); member != value_->end(); ++member)
    all.emplace_back(member.key(), Json(*document_, *member));
  return all;
}

std::vector<Json> Json::elements(std::size_t count) const {
  std::vector<Json> all = elements();
  if (all.size() != count)
    fail(fmt::format("expected {}, found {}", counted(count, "element"), all.size()));
  return all;
}

std::vector<Json> Json::elements_of(std::string_view key) const {
  return has(key) ? (*this)[key].elements() : std::vector<Json>();
}

double Json::number(Unknown unknown) const {
  if (value_->is_null() && unknown == Unknown::allowed) return NAN;
  if (!value_->is_number())
    fail(value_->is_null() ? "expected a number that is finite" : "expected a number");
  return value_->get<double>();
}

std::uint64_t Json::whole_number(std::uint64_t most) const {
  const double real = value_->is_number() ? number() : -1;
  if (real < 0 || real != std::floor(real) || real > std::min(0x1p53, static_cast<double>(most))) {
    fail(fmt::format("expected a whole number from 0 to {}", most));
  }
  return static_cast<std::uint64_t>(real);
}

std::string Json::string() const {
  if (!value_->is_string()) fail("expected a string");
  return value_->get<std::string>();
}

std::string Json::text() const { return value_->dump(); }

void Json::fail(std::string_view cause) const {
  std::string place;
  find_place(*document_->root_, value_, place);
  if (place.starts_with('.')) place.erase(0, 1);
  io::fail(document_->path_,
           place.empty() ? std::string(cause) : fmt::format("{}: {}", place, cause));
}

}  // namespace linf::io
