// Between a database's cameras and lenses.
#pragma once

#include <string>

#include "io/models/model_source.h"
#include "linf/database.h"

namespace linf::io {

/// COLMAP packs two image ids into one pair id with this factor, so every id is below it.
inline constexpr std::int64_t kPairBase = 2147483647;

/// Why these are no lens, or nothing.
[[nodiscard]] std::string defect_of(const Intrinsics& intrinsics);

/// For intrinsics without a defect.
[[nodiscard]] LensRecord record_of(const Intrinsics& intrinsics);
[[nodiscard]] Intrinsics with_lens(Intrinsics intrinsics, const Lens& lens);

}  // namespace linf::io
