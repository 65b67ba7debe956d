// What a database knows beyond the matches: positions, gravity and rigs.
#pragma once

#include "io/database/sqlite.h"
#include "linf/database.h"

namespace linf::io {

/// The database's lenses and images must have been read.
void read_priors_and_rigs(const Sqlite& file, Database& database);
void write_priors_and_rigs(const Sqlite& file, const Database& database);
/// Throws an Error that names the first bad one.
void validate_priors_and_rigs(const Database& database);

}  // namespace linf::io
