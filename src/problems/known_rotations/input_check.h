#pragma once

#include <string>

#include "base/norms.h"
#include "linf/scene.h"

namespace linf {

/// What a few pairs of images say about the rotations and lenses, with no position known.
struct InputCheck {
  /// The median distance of their matches from the epipolar lines, in pixels. Infinite if no two
  /// images share enough tracks.
  double epipolar_error = kInfinity;
  /// A warning that names a common mistake whose correction would fit far better, or nothing.
  std::string mistake;
};

/// Each camera's left 3x3 is taken as K R with K upper triangular. Bad matches do not mislead it
/// while most pairs have a majority of good ones.
[[nodiscard]] InputCheck check_input(const Scene& scene);

}  // namespace linf
