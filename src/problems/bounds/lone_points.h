// Guaranteed triangulation: the boxes of points that only fixed cameras see.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "problems/bounds/free_part.h"
#include "problems/bounds/reach.h"

namespace linf {

/// The six ends of each point. `fit` has each strictly within the noise. The rare end that is
/// left unsettled needs an EndSearch.
[[nodiscard]] std::vector<std::array<Reach, kEndsPerBox>> bound_lone_points(
    const BoxAssumptions& assumptions, const FreeParts& parts, const Scene& fit,
    std::span<const int> points);

}  // namespace linf
