#pragma once

#include <span>

#include "base/deadline.h"
#include "mapper/draft.h"

namespace linf {

/// As verify_matches, in place.
void verify_pairs(const Database& database, int min_matches, std::span<ImagePair> pairs,
                  Deadline& deadline);

}  // namespace linf
