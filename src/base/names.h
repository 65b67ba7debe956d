// Enumerations and their names, from one table each.
#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <string_view>

#include "linf/error.h"

namespace linf {

/// The names of an enumeration whose values count from 0.
template <typename Enum, std::size_t N>
struct Names {
  std::string_view what;
  std::array<std::string_view, N> names;

  [[nodiscard]] std::string_view of(Enum value) const {
    const auto index = static_cast<std::size_t>(value);
    if (index >= N) throw Error("unknown " + std::string(what) + " " + std::to_string(index));
    return names[index];
  }

  [[nodiscard]] Enum parse(std::string_view name) const {
    std::string known;
    for (std::size_t i = 0; i < N; ++i) {
      if (names[i] == name) return static_cast<Enum>(i);
      known += (i == 0 ? "" : ", ") + std::string(names[i]);
    }
    throw Error("unknown " + std::string(what) + " '" + std::string(name) + "'; choose from " +
                known);
  }
};

}  // namespace linf
