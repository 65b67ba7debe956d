#pragma once

#include <cstddef>
#include <vector>

namespace linf {

/// Which of `count` observations are not in `removed`. An index out of range throws an Error.
std::vector<bool> kept_mask(std::size_t count, const std::vector<int>& removed);

}  // namespace linf
