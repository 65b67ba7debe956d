// The library as functions of plain values, called by name. Python and MATLAB each only translate
// their own values to and from these, so the two cannot disagree on a name or a check.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace linf {
struct Model;
}

namespace linf::bindings {

/// Stored by rows. With an empty shape it is a scalar.
struct Array {
  std::vector<std::size_t> shape;
  std::vector<double> data;
  bool integer = false;
};

struct Value;
struct Field;
using List = std::vector<Value>;
using Record = std::vector<Field>;
using Source = std::shared_ptr<const Model>;

struct Value {
  std::variant<std::monostate, bool, std::string, Array, List, Record, Source> held;
};

struct Field {
  std::string name;
  Value value;
};

/// What differs between the languages.
struct Caller {
  int first_index = 0;
  /// Gets a Progress as a record, and returns false to cancel.
  std::function<bool(const Value&)> progress;
};

/// Calls the public function of that name. Missing arguments and fields keep their defaults;
/// unknown ones throw an Error.
Value call(std::string_view function, const Value& arguments, const Caller& caller);

}  // namespace linf::bindings
