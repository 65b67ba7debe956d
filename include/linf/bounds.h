#pragma once

#include <optional>
#include <vector>

#include "linf/certificate.h"
#include "linf/known_positions.h"
#include "linf/options.h"
#include "linf/scene.h"
#include "linf/summary.h"

namespace linf {

/// Which boxes are wanted.
struct BoundsRequest {
  /// Every observation is taken to be within this error, in Options::norm.
  double noise = 0;
  /// Unset means all.
  std::optional<std::vector<int>> cameras;
  std::vector<int> points;
  /// Without known positions. Unset, it is the two cameras that are farthest apart.
  std::optional<Gauge> gauge;
};

/// The bracket is that of solve_known_rotations, as far as it was needed. If nothing fits within
/// the noise, the status is infeasible and Summary::conflicts has the proof.
struct BoundsResult : Summary {
  /// In the order of the request.
  std::vector<PositionBox> cameras;
  std::vector<PositionBox> points;
  /// Unset where known positions fix the frame.
  std::optional<Gauge> gauge;
  Certificate certificate;
};

/// If the rotations and lenses are right, and every observation is within the noise, then each
/// camera's centre and each point lies in its box.
[[nodiscard]] BoundsResult bound_positions(const Scene& scene, const BoundsRequest& request,
                                           const Options& options = {},
                                           const KnownPositions& known = {});

}  // namespace linf
