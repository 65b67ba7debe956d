// The matches that --label picks.
#pragma once

#include <optional>
#include <vector>

#include "command.h"
#include "linf/certificate.h"
#include "linf/measurements.h"

namespace linf::cli {

/// Ascending; all of them if there is no label. Throws an Error that names `input` if none has it.
std::vector<int> rows_with_label(const Matches& matches, std::optional<int> label,
                                 const Path& input);

/// Lists every other row of the file as removed, so that the certificate covers only `rows`.
void remove_other_rows(const Matches& matches, const std::vector<int>& rows,
                       Certificate& certificate);

}  // namespace linf::cli
