#pragma once

#include <optional>

#include "base/deadline.h"
#include "linf/certificate.h"

namespace linf {

/// A few observations that cannot fit within the threshold, in the options' norm and depth ratio.
/// The verifier accepts them under these known positions. Nothing if the scene fits, if it is too
/// near the threshold to tell, or if the deadline expires.
[[nodiscard]] std::optional<DualSolution> small_conflict(const Scene& scene,
                                                         const KnownPositions& known,
                                                         const Options& options, double threshold,
                                                         Deadline& deadline);

}  // namespace linf
