#pragma once

#include <string_view>

namespace linf {

/// Throws an Error if `bytes` is more than the machine has or this process may take. Better that
/// than to be killed halfway through a solve.
void require_memory(double bytes, std::string_view purpose);

}  // namespace linf
