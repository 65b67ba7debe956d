#pragma once

#include <charconv>
#include <type_traits>

#ifndef __cpp_lib_to_chars
#include <fast_float/fast_float.h>

#include <cctype>
#include <cmath>
#endif

namespace linf {

/// std::from_chars, also with a standard library that has it for integers only, such as libc++.
template <typename Number>
std::from_chars_result read_decimal(const char* begin, const char* end, Number& value) {
#ifndef __cpp_lib_to_chars
  if constexpr (std::is_floating_point_v<Number>) {
    Number read = 0;
    const auto [stop, error] = fast_float::from_chars(begin, end, read);
    if (error != std::errc()) return {stop, error};
    // Before version 4, it rounds an overflow to infinity.
    if (std::isinf(read) && std::isdigit(stop[-1]) != 0) {
      return {stop, std::errc::result_out_of_range};
    }
    value = read;
    return {stop, error};
  } else
#endif
    return std::from_chars(begin, end, value);
}

}  // namespace linf
