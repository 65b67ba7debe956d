// The flags that fill in linf::Options. `unit` is that of the errors.
#pragma once

#include <string>

#include "command.h"
#include "linf/options.h"

namespace linf::cli {

void declare_norm(Flags& flags, Norm& norm);
void declare_resources(Flags& flags, int& threads, std::optional<double>& time_limit);
void declare_certificate(Flags& flags, std::optional<Path>& path);
void declare_report(Flags& flags, std::optional<Path>& path);
/// When a solve stops, and what it may use.
void declare_limits(Flags& flags, Options& options, const std::string& unit);
void declare_search(Flags& flags, Options& options);
/// All of the above, and the rest.
void declare_options(Flags& flags, Options& options, const std::string& unit);

}  // namespace linf::cli
