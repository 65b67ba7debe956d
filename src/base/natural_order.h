// The one order of names: frame2.png comes before frame10.png, and 1.25.png before 1.5.png.
#pragma once

#include <string_view>

namespace linf {

/// Compares from the left: numbers by their value, and all else by its bytes. Only equal names tie.
struct NaturalOrder {
  [[nodiscard]] bool operator()(std::string_view a, std::string_view b) const;
};

}  // namespace linf
