// COLMAP's way of giving options.
#pragma once

#include <string>
#include <utility>
#include <vector>

namespace linf::cli {

/// The full name and the value of each flag, from the arguments or from the project file that they
/// name. A name may be cut short, as long as it is clear. Throws an Error for one that is repeated,
/// or is neither `honoured` nor known to tune COLMAP or GLOMAP.
[[nodiscard]] std::vector<std::pair<std::string, std::string>> read_colmap_flags(
    const std::vector<std::string>& arguments, const std::vector<std::string>& honoured);

}  // namespace linf::cli
