#pragma once

#include <memory>

#include "conic/newton_system.h"

namespace linf {

/// The same system, formed and factored in long double. Slow, and quadratic to set up: it is for
/// the small programs whose duals make a proof. `base` must outlive it.
[[nodiscard]] std::unique_ptr<NewtonSystem> make_precise_system(const NewtonSystem& base);

}  // namespace linf
