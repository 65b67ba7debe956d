#pragma once

#include <filesystem>

#include "photos/folder.h"
#include "pipeline/match_run.h"

namespace linf::pipeline {

/// Writes the chosen frames into `folder`, unless an earlier run left them there, and lists them.
[[nodiscard]] photos::PhotoFolder frames_of_video(const std::filesystem::path& video,
                                                  const std::filesystem::path& folder,
                                                  const MatchOptions& options, MatchStore& store,
                                                  MatchControl& control);

}  // namespace linf::pipeline
