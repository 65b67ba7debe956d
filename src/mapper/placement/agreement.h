// Holding the matches against a model's cameras.
#pragma once

#include <vector>

#include "mapper/draft.h"

namespace linf {

/// For each pair, the matches whose rays meet within `threshold` pixels. It has none if too few do
/// for the pair to be right, or if the draft lacks one of its images.
[[nodiscard]] std::vector<ImagePair> agreeing_matches(const Database& database, const Pairs& pairs,
                                                      const Draft& draft, double threshold);

/// The cameras that agree with a fair share of their matches in the draft.
[[nodiscard]] std::vector<int> agreeing_cameras(const Database& database, const Pairs& pairs,
                                                const std::vector<ImagePair>& agreeing,
                                                const Draft& draft);

}  // namespace linf
