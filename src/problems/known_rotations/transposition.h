#pragma once

#include "linf/scene.h"

namespace linf {

/// Whether a small sample of the observations fits far better with every rotation transposed.
/// Each camera's left 3x3 is taken as K R with K upper triangular.
[[nodiscard]] bool fits_better_transposed(const Scene& scene);

}  // namespace linf
