// What the files alone say of the photographs' cameras: which share a lens, and where they were.
#pragma once

#include <span>

#include "linf/database.h"
#include "photos/folder.h"

namespace linf::photos {

/// A database without keypoints, whose image i is photograph i. It has the lenses, and the
/// positions from GPS. Ids count from 1.
[[nodiscard]] Database database_of(std::span<const Photo> photos);

}  // namespace linf::photos
