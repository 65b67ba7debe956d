#pragma once

#include <string>
#include <vector>

#include "io/input_file.h"

namespace linf::io {

/// The rows of a table of one column, less its header and its comments.
[[nodiscard]] std::vector<std::string> names_in_list(const InputFile& file);

}  // namespace linf::io
