#pragma once

#include <vector>

#include "linf/certificate.h"
#include "linf/known_positions.h"
#include "linf/options.h"
#include "linf/scene.h"
#include "linf/summary.h"

namespace linf {

/// The bracket on one connected part's own optimum.
struct PartResult {
  Status status = Status::not_solved;
  double max_error = 0;
  double lower_bound = 0;
  int cameras = 0;
  int points = 0;
  int observations = 0;
};

struct KnownRotationsResult : Summary {
  /// The input with new camera centres and points. Every index keeps its meaning: removed
  /// observations are still here, and cameras and points without observations have not moved.
  Scene scene;
  /// The proof of lower_bound.
  Certificate certificate;
  std::vector<PartResult> parts;
};

/// Finds the camera centres and points whose largest reprojection error is the smallest possible,
/// keeping the left 3x3 of each camera. The stored positions are not needed. Where the stored
/// centres are usable, each part is shifted and scaled onto them.
[[nodiscard]] KnownRotationsResult solve_known_rotations(const Scene& scene,
                                                         const Options& options = {},
                                                         const KnownPositions& known = {});

}  // namespace linf
