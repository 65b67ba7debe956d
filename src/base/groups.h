#pragma once

#include <cstddef>
#include <numeric>
#include <span>
#include <vector>

#include "base/os/memory.h"

namespace linf {

/// Indices grouped by a key, each group in ascending order.
class Groups {
 public:
  Groups() = default;
  /// Runs in parallel if the keys are sorted, as the points of most files' observations are.
  Groups(std::size_t groups, std::span<const int> keys);

  template <typename KeyOf>
  Groups(std::size_t groups, std::size_t items, const KeyOf& key_of)
      : begin_(groups + 2, 0), items_(items) {
    if (groups == 1) {
      std::iota(items_.begin(), items_.end(), 0);
      begin_ = {0, static_cast<int>(items)};
      return;
    }
    for (std::size_t i = 0; i < items; ++i) ++begin_[key_of(i) + 2];
    for (std::size_t g = 2; g < begin_.size(); ++g) begin_[g] += begin_[g - 1];
    for (std::size_t i = 0; i < items; ++i) items_[begin_[key_of(i) + 1]++] = static_cast<int>(i);
    begin_.pop_back();
  }

  /// Each index i becomes parts * i, parts * i + 1, ...
  [[nodiscard]] Groups split(std::size_t parts) const;

  [[nodiscard]] std::size_t size() const { return begin_.size() - 1; }
  [[nodiscard]] std::span<const int> operator[](std::size_t group) const {
    return {items_.data() + begin_[group], items_.data() + begin_[group + 1]};
  }
  [[nodiscard]] std::span<int> operator[](std::size_t group) {
    return {items_.data() + begin_[group], items_.data() + begin_[group + 1]};
  }
  /// Where a group starts in `items`.
  [[nodiscard]] int offset(std::size_t group) const { return begin_[group]; }
  [[nodiscard]] std::span<const int> offsets() const { return begin_; }
  [[nodiscard]] std::span<const int> items() const { return items_; }

 private:
  std::vector<int> begin_{0};
  LargeVector<int> items_;
};

}  // namespace linf
