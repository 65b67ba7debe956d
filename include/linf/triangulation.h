#pragma once

#include <limits>
#include <string_view>
#include <vector>

#include "linf/certificate.h"
#include "linf/options.h"
#include "linf/scene.h"
#include "linf/summary.h"

namespace linf {

/// What became of one point. The last four are the early stops of Status; docs/triangulation.md
/// says where each of the others leaves the point.
enum class PointStatus {
  optimal,
  at_infinity,     ///< The rays are parallel, or nearly. The point is placed far along them.
  behind_cameras,  ///< The rays diverge, or no place is in front of every camera.
  zero_baseline,   ///< Its cameras share one centre, so only its direction is determined.
  single_view,     ///< It is placed on its one ray.
  unseen,          ///< It has no observation, and has not moved.
  time_limit,
  cancelled,
  stalled,
  stopping_rule,
};

/// The enumerator's own spelling.
[[nodiscard]] std::string_view to_string(PointStatus status);

/// The bracket on one point's own optimum.
struct PointResult {
  PointStatus status = PointStatus::unseen;
  /// Infinite if no place in front of its cameras was found. The point has then not moved.
  /// It is 0 for an unseen point.
  double max_error = std::numeric_limits<double>::infinity();
  double lower_bound = 0;
};

/// The summary is over the points that were placed, and its indices count the scene's observations.
/// Degenerate points are counted in the warnings and do not change the status, which is degenerate
/// only if no point could be placed.
struct TriangulationResult : Summary {
  /// The input with new points. Every index keeps its meaning.
  Scene scene;
  /// Each point's own outcome.
  std::vector<PointResult> points;
  /// The proof of lower_bound.
  Certificate certificate;
};

/// Holds the cameras fixed and takes every point to its own optimum. The stored points are not
/// needed.
[[nodiscard]] TriangulationResult triangulate(const Scene& scene, const Options& options = {});

}  // namespace linf
