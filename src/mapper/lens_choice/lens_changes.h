// The warnings that tell how the cameras of `revised` differ from those of `given`.
#pragma once

#include <string>
#include <vector>

#include "linf/stages.h"

namespace linf {

void describe_turned_images(const Database& given, const Database& revised,
                            std::vector<std::string>& warnings);

/// Those too. `largest` is a model of `revised`.
void describe_lens_changes(const Database& given, const Database& revised,
                           const ReconstructedModel& largest, std::vector<std::string>& warnings);

}  // namespace linf
