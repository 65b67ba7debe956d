// Image sizes and principal points, for the formats that store neither.
#pragma once

#include "io/models/raw_model.h"

namespace linf::io {

/// From the image's file if that is at hand, and else from the options. `path` is the model's.
ImageSize find_image_size(const std::string& name, const std::filesystem::path& path,
                          const ReadOptions& options);

/// Gives each lens its size where that can be found, and its principal point if the pixels are
/// measured from a corner. Throws if they are, and nothing gives that point.
void supply_image_geometry(RawModel& raw, const std::filesystem::path& path,
                           const ReadOptions& options);

}  // namespace linf::io
