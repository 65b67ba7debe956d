#pragma once

#include <string_view>

namespace linf {

/// "major.minor.patch". The CMake and Python packages read their version from this line.
inline constexpr std::string_view kVersion = "0.1.0";

}  // namespace linf
