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

/// The distinct items, in ascending order.
template <typename Item>
[[nodiscard]] std::vector<Item> sorted_unique(std::vector<Item> items) {
  std::ranges::sort(items);
  items.erase(std::unique(items.begin(), items.end()), items.end());
  return items;
}

/// The position of an item in an ascending list, or where it would be inserted.
[[nodiscard]] inline int index_in(std::span<const int> ascending, int item) {
  return static_cast<int>(std::ranges::lower_bound(ascending, item) - ascending.begin());
}

/// Each index i becomes parts * i, parts * i + 1, ...
template <typename Indices>
[[nodiscard]] Indices split_indices(const Indices& indices, std::size_t parts) {
  Indices split(parts * indices.size());
  for (auto next = split.begin(); const int index : indices) {
    for (std::size_t part = 0; part < parts; ++part)
      *next++ = static_cast<int>(parts * index + part);
  }
  return split;
}

}  // namespace linf
