// Looking up and filtering lists of records.
#pragma once

#include <algorithm>
#include <cstdint>
#include <type_traits>
#include <utility>
#include <vector>

namespace linf {

/// The index of an id in a sorted list of ids, or of records that have an `id`; or -1.
template <typename Record>
int find_id(const std::vector<Record>& records, std::uint64_t id) {
  if (records.empty()) return -1;
  const auto id_of = [](const Record& record) {
    if constexpr (std::is_integral_v<Record>) {
      return static_cast<std::uint64_t>(record);
    } else {
      return static_cast<std::uint64_t>(record.id);
    }
  };
  const std::uint64_t without_gaps = id - id_of(records.front());
  if (without_gaps < records.size() && id_of(records[without_gaps]) == id) {
    return static_cast<int>(without_gaps);
  }
  const auto found = std::partition_point(records.begin(), records.end(),
                                          [&](const Record& record) { return id_of(record) < id; });
  return found != records.end() && id_of(*found) == id ? static_cast<int>(found - records.begin())
                                                       : -1;
}

/// Keeps the records for whose index `keeps` holds. Returns the new index of each, or -1.
template <typename Record, typename Keeps>
std::vector<int> keep_if(std::vector<Record>& records, const Keeps& keeps) {
  std::vector<int> new_index(records.size(), -1);
  std::size_t kept = 0;
  for (std::size_t i = 0; i < records.size(); ++i) {
    if (!keeps(i)) continue;
    if (kept != i) records[kept] = std::move(records[i]);
    new_index[i] = static_cast<int>(kept++);
  }
  records.erase(records.begin() + static_cast<std::ptrdiff_t>(kept), records.end());
  return new_index;
}

/// Removes the same records from parallel lists: those whose new index is -1. A list may be empty.
template <typename... Lists>
void keep_in_step(const std::vector<int>& new_index, Lists&... lists) {
  (keep_if(lists, [&](std::size_t i) { return new_index[i] >= 0; }), ...);
}

}  // namespace linf
