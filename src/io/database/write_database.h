// The parts of writing a database, for one that grows as the work goes.
#pragma once

#include <span>
#include <string>

#include "io/database/sqlite.h"
#include "linf/database.h"

namespace linf::io {

/// The statements that make the tables. Priors and rigs have the layout of COLMAP 4.
[[nodiscard]] std::string database_schema(bool with_priors_and_rigs);

/// Into empty tables. It writes no keypoints.
void write_cameras_and_images(const Sqlite& file, const Database& database);

/// Each goes to the table of raw matches or to that of verified ones, in place of any row it has.
void write_pairs(const Sqlite& file, const Database& database, std::span<const ImagePair> pairs);

}  // namespace linf::io
