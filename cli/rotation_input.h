#pragma once

#include "command.h"
#include "console.h"
#include "linf/reconstruct.h"

namespace linf::cli {

/// From g2o, from a table, or from the pairs of a database with the best pose of each.
[[nodiscard]] RotationGraph read_relative_rotations(const Path& path,
                                                    const ReconstructOptions& options,
                                                    Console& console);

}  // namespace linf::cli
