// Checking the matches against a model's cameras.
#pragma once

#include <vector>

#include "mapper/packed_model.h"

namespace linf {

/// For each pair, the matches whose rays meet within `threshold` pixels. It has none if too few do
/// for the pair to be right, or if the model lacks one of its images.
[[nodiscard]] std::vector<ImagePair> agreeing_matches(const Database& database, const Pairs& pairs,
                                                      const PackedModel& packed, double threshold);

/// The cameras that agree with a fair share of their matches in the model.
[[nodiscard]] std::vector<int> agreeing_cameras(const Pairs& pairs,
                                                const std::vector<ImagePair>& agreeing,
                                                const PackedModel& packed);

}  // namespace linf
