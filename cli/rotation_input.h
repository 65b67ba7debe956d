#pragma once

#include "command.h"
#include "linf/reconstruct.h"
#include "output/console.h"

namespace linf::cli {

/// From g2o, from a table, or from the pairs of a database. A pair that sees a plane may give two.
[[nodiscard]] RotationGraph read_relative_rotations(const Path& path, int threads,
                                                    Console& console);

}  // namespace linf::cli
