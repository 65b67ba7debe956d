// The flags that fill in linf::Options. `unit` is that of the errors.
#pragma once

#include <string>

#include "command.h"
#include "linf/options.h"

namespace linf::cli {

void declare_norm(Flags& flags, Norm& norm);
/// When a solve stops, and what it may use.
void declare_limits(Flags& flags, Options& options, const std::string& unit);
void declare_search(Flags& flags, Options& options);
/// All of the above, and the rest.
void declare_options(Flags& flags, Options& options, const std::string& unit);

}  // namespace linf::cli
