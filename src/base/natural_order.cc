#include "base/natural_order.h"

#include <algorithm>
#include <tuple>

namespace linf {
namespace {

std::string_view take_digits(std::string_view& text) {
  const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
  text.remove_prefix(digits.size());
  return digits;
}

// A name's next character, or its next number, as a key that sorts. Numbers may have any length.
auto take_name_part(std::string_view& name, bool& is_dotted) {
  const char first = name.front();
  std::string_view whole = take_digits(name);
  std::string_view fraction;
  const bool is_number = !whole.empty();
  if (!is_number) {
    name.remove_prefix(1);
    is_dotted = is_dotted && first == '.';
  } else if (!is_dotted && name.starts_with('.')) {
    std::string_view rest = name.substr(1);
    const std::string_view digits = take_digits(rest);
    // In a date such as 2024.5.17 the dots are no decimal points.
    is_dotted = rest.starts_with('.') && rest.find_first_of("0123456789") == 1;
    if (!is_dotted && !digits.empty()) {
      fraction = digits.substr(0, digits.find_last_not_of('0') + 1);
      name = rest;
    }
  }
  whole.remove_prefix(std::min(whole.find_first_not_of('0'), whole.size()));
  return std::tuple(static_cast<unsigned char>(is_number ? '0' : first), whole.size(), whole,
                    fraction);
}

}  // namespace

bool NaturalOrder::operator()(std::string_view a, std::string_view b) const {
  const bool by_bytes = a < b;
  bool a_is_dotted = false;
  bool b_is_dotted = false;
  while (!a.empty() && !b.empty()) {
    const auto order = take_name_part(a, a_is_dotted) <=> take_name_part(b, b_is_dotted);
    if (order != 0) return order < 0;
  }
  return a.empty() && b.empty() ? by_bytes : a.empty();
}

}  // namespace linf
