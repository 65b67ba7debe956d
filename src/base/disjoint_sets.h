#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

namespace linf {

/// Union-find by size, with path halving.
class DisjointSets {
 public:
  explicit DisjointSets(std::size_t count) : parent_or_minus_size_(count, -1), sets_(count) {}

  [[nodiscard]] std::size_t size() const { return parent_or_minus_size_.size(); }
  [[nodiscard]] std::size_t sets() const { return sets_; }

  int find(int item) {
    auto& up = parent_or_minus_size_;
    while (up[item] >= 0) {
      if (up[up[item]] >= 0) up[item] = up[up[item]];
      item = up[item];
    }
    return item;
  }

  /// The root of the largest set; there must be one.
  [[nodiscard]] int largest() const {
    return static_cast<int>(std::ranges::min_element(parent_or_minus_size_) -
                            parent_or_minus_size_.begin());
  }

  /// Returns false if the two were already together.
  bool join(int a, int b) {
    auto& up = parent_or_minus_size_;
    a = find(a);
    b = find(b);
    if (a == b) return false;
    if (up[a] > up[b]) std::swap(a, b);
    up[a] += up[b];
    up[b] = a;
    --sets_;
    return true;
  }

 private:
  std::vector<int> parent_or_minus_size_;
  std::size_t sets_;
};

}  // namespace linf
