#pragma once

#include <vector>

#include "mapper/draft.h"

namespace linf {

/// As build_tracks.
[[nodiscard]] std::vector<TrackElement> join_tracks(const Database& database, Pairs pairs);

}  // namespace linf
