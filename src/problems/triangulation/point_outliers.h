#pragma once

#include <span>
#include <vector>

#include "problems/triangulation/point_solver.h"

namespace linf {

/// Takes observations from each placed point until the rest fit within the threshold, and places it
/// anew. Returns the ones taken. A point with two that disagree loses both, and becomes unseen.
[[nodiscard]] std::vector<int> remove_point_outliers(const PointSolver& solver, double threshold,
                                                     std::span<const Views> points,
                                                     std::span<PlacedPoint> placed);

}  // namespace linf
