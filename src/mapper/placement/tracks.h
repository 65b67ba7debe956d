#pragma once

#include <span>
#include <vector>

#include "mapper/stage.h"

namespace linf {

/// As build_tracks. The `seeds` are tracks, by ascending point, that are joined before the matches.
[[nodiscard]] std::vector<TrackElement> join_tracks(const Database& database, Pairs pairs,
                                                    std::span<const TrackElement> seeds = {});
/// For pairs that are not the database's own.
[[nodiscard]] std::vector<TrackElement> join_tracks(const Database& database,
                                                    const std::vector<ImagePair>& pairs,
                                                    std::span<const TrackElement> seeds = {});

}  // namespace linf
