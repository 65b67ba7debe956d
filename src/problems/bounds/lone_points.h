// Guaranteed triangulation: the boxes of points that only fixed cameras see.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "problems/bounds/end_bound.h"
#include "problems/bounds/free_part.h"

namespace linf {

/// The six ends of each point. `fit` has each strictly within the noise. The rare end that is not
/// final needs an EndSearch.
[[nodiscard]] std::vector<std::array<EndBound, kEndsPerBox>> bound_lone_points(
    const BoxAssumptions& assumptions, const FreeParts& parts, const Scene& fit,
    std::span<const int> points);

}  // namespace linf
