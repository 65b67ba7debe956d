#pragma once

#include <span>
#include <vector>

#include "problems/triangulation/point_solver.h"

namespace linf {

/// Takes observations from each placed point until the rest fit within Options::outliers, and
/// places it anew. Returns the ones taken. A point that is left with one view loses that too, and
/// becomes unseen.
[[nodiscard]] std::vector<int> remove_point_outliers(const Scene& scene, const Options& options,
                                                     const PointSolver& solver,
                                                     std::span<const Views> points,
                                                     std::span<PlacedPoint> placed,
                                                     Deadline& deadline);

}  // namespace linf
