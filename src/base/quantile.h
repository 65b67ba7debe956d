#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

namespace linf {

/// The value that this fraction of value_of(0), ..., value_of(count - 1) lie below, judged from an
/// even sample of them. Values that are NaN are left out; with none left it is infinite.
template <typename Index, typename Value>
[[nodiscard]] double sampled_quantile(Index count, double fraction, const Value& value_of) {
  // Places a median to within about 3% of the values.
  constexpr Index kSampleSize = 1000;
  std::vector<double> sample;
  sample.reserve(static_cast<std::size_t>(std::min(count, 2 * kSampleSize)));
  // An odd stride does not keep to one view of each two-view track.
  for (Index i = 0; i < count; i += (count / kSampleSize) | 1) {
    if (const double value = value_of(i); !std::isnan(value)) sample.push_back(value);
  }
  if (sample.empty()) return std::numeric_limits<double>::infinity();
  const auto rank = static_cast<std::ptrdiff_t>(fraction * static_cast<double>(sample.size()));
  std::ranges::nth_element(sample, sample.begin() + rank);
  return sample[rank];
}

}  // namespace linf
