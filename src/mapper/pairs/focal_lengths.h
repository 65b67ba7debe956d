#pragma once

#include <span>

#include "mapper/job.h"

namespace linf {

/// Replaces the focal lengths that were guessed. One that the pairs say nothing about stays.
void estimate_focal_lengths(Job& job, const Pairs& pairs, std::span<BundleLens> lenses);

}  // namespace linf
