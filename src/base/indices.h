// Lists of indices.
#pragma once

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <numeric>
#include <span>
#include <vector>

namespace linf {

/// 0, 1, ..., count - 1.
[[nodiscard]] inline std::vector<int> first_indices(std::size_t count) {
  std::vector<int> indices(count);
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

/// The numbers below `count` that are not in an ascending list.
[[nodiscard]] inline std::vector<int> complement(std::span<const int> ascending,
                                                 std::size_t count) {
  std::vector<int> rest;
  std::ranges::set_difference(first_indices(count), ascending, std::back_inserter(rest));
  return rest;
}

}  // namespace linf
