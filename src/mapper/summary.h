// What a reconstruction says about itself.
#pragma once

#include "linf/reconstruct.h"
#include "mapper/stage.h"

namespace linf {

/// Orders the models, and drops those that the options rule out. Returns the images of those.
[[nodiscard]] std::vector<int> choose_models(const ReconstructOptions& options,
                                             std::vector<ReconstructedModel>& models);

/// Fills in all but the models, whose warnings move to the result's.
void summarise(const Stage& stage, const ReconstructOptions& options,
               const std::vector<int>& dropped_images, Reconstruction& result);

}  // namespace linf
