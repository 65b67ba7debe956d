#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

namespace linf {

/// Estimates a quantile of value_of(0), ..., value_of(count - 1) from an evenly spaced sample. NaNs
/// are skipped, and the result is infinite if nothing is left.
template <typename Index, typename Value>
[[nodiscard]] double sampled_quantile(Index count, double fraction, const Value& value_of) {
  // Places a median to within about 3% of the values.
  constexpr Index kSampleSize = 1000;
  std::vector<double> sample;
  sample.reserve(static_cast<std::size_t>(std::min(count, 2 * kSampleSize)));
  // An even stride could hit only the first view of each two-view track.
  for (Index i = 0; i < count; i += (count / kSampleSize) | 1) {
    if (const double value = value_of(i); !std::isnan(value)) sample.push_back(value);
  }
  if (sample.empty()) return std::numeric_limits<double>::infinity();
  const auto rank = static_cast<std::ptrdiff_t>(fraction * static_cast<double>(sample.size()));
  std::ranges::nth_element(sample, sample.begin() + rank);
  return sample[rank];
}

}  // namespace linf
