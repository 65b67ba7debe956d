// The first stage: the matches as the others can use them.
#pragma once

#include <optional>

#include "linf/stages.h"

namespace linf {

/// Verifies the pairs that are not, merges keypoints that belong to one pair each, and drops the
/// matches of those that stay put while the scene moves. Images, keypoints and pairs keep their
/// indices, and what was done is added to the warnings. Empty if there was nothing to do.
[[nodiscard]] std::optional<Database> clean_matches(const Database& database,
                                                    const PairOptions& options = {},
                                                    const RunControl& run = {});

}  // namespace linf
