#pragma once

#include <span>
#include <vector>

#include "problems/triangulation/point_solver.h"

namespace linf {

struct PointOutliers {
  std::vector<int> removed;
  std::vector<DualSolution> conflicts;
  /// Whether the deadline ended the search for conflicts.
  bool is_cut_short = false;
};

/// Takes observations from each placed point until the rest fit within Options::outliers, and
/// places it anew. A point that is left with one view loses that too, and becomes unseen. Conflicts
/// are sought if `fixed_cameras` is not null.
[[nodiscard]] PointOutliers remove_point_outliers(const Scene& scene, const Options& options,
                                                  const PointSolver& solver,
                                                  const Constraints* fixed_cameras,
                                                  std::span<const Views> points,
                                                  std::span<PlacedPoint> placed,
                                                  Deadline& deadline);

}  // namespace linf
