// What a database asks of its cameras.
#pragma once

#include <string>

#include "linf/database.h"
#include "scene/intrinsics.h"
#include "scene/records.h"

namespace linf::io {

/// COLMAP packs two image ids into one pair id with this factor, so every id is below it.
inline constexpr std::int64_t kPairBase = 2147483647;

/// As defect_of, but the model must be COLMAP's and the size known.
[[nodiscard]] std::string database_defect_of(const Intrinsics& intrinsics);

}  // namespace linf::io
