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

/// The status is optimal if every end is open, or is proved and tight: a box is then at most 1%
/// wider than the least that would do. Whatever the status, every box holds. If nothing fits within
/// the noise, the status is infeasible, there are no boxes, and Summary::conflicts has the proof.
///
/// The bracket is that of solve_known_rotations, as far as it was needed.
struct BoundsResult : Summary {
  /// In the order of the request.
  std::vector<PositionBox> cameras;
  std::vector<PositionBox> points;
  double noise = 0;
  /// Unset where known positions take its place. Certificate::known then lists them.
  std::optional<Gauge> gauge;
  /// The ends that are infinite because the data set no limit.
  int open_ends = 0;
  /// The ends that are infinite for want of a proof, and those that are proved but may be far from
  /// tight. Both are 0 if the status is optimal.
  int unproved_ends = 0;
  int loose_ends = 0;
  /// A reconstruction in the boxes' frame, whose largest error is max_error. If any fits within the
  /// noise, this one does.
  Scene scene;
  Certificate certificate;
};

/// If the rotations and lenses are right, and every observation is within the noise, then each
/// camera's centre and each point lies in its box. Options::outliers must be unset.
[[nodiscard]] BoundsResult bound_positions(const Scene& scene, const BoundsRequest& request,
                                           const Options& options = {},
                                           const KnownPositions& known = {});

}  // namespace linf
