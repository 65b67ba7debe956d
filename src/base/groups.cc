#include "base/groups.h"

#include <algorithm>

#include "base/indices.h"
#include "base/parallel.h"

namespace linf {
namespace {

constexpr std::size_t kKeysPerPiece = 8192;

bool ascend(std::span<const int> keys) {
  const auto descends = [&](std::size_t begin, std::size_t end) {
    const std::size_t overlapping_end = std::min(end + 1, keys.size());
    return static_cast<int>(!std::is_sorted(keys.data() + begin, keys.data() + overlapping_end));
  };
  return std::ranges::count(parallel_results(keys.size(), kKeysPerPiece, descends), 1) == 0;
}

}  // namespace

Groups::Groups(std::size_t groups, std::span<const int> keys) {
  if (!ascend(keys)) {
    *this = Groups(groups, keys.size(), [&](std::size_t i) { return keys[i]; });
    return;
  }
  begin_.assign(groups + 1, static_cast<int>(keys.size()));
  items_.resize(keys.size());
  parallel_ranges(keys.size(), kKeysPerPiece, [&](std::size_t first, std::size_t last) {
    int group = first > 0 ? keys[first - 1] : -1;
    for (auto i = static_cast<int>(first); i < static_cast<int>(last); ++i) {
      items_[i] = i;
      while (group < keys[i]) begin_[++group] = i;
    }
  });
}

Groups Groups::split(std::size_t parts) const {
  Groups finer;
  finer.begin_ = begin_;
  for (int& offset : finer.begin_) offset *= static_cast<int>(parts);
  finer.items_ = split_indices(items_, parts);
  return finer;
}

}  // namespace linf
