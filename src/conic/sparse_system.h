#pragma once

#include <cstddef>
#include <memory>

#include "base/affine_forms.h"
#include "conic/newton_system.h"

namespace linf {

/// The Newton system of a program with no structure beyond its sparsity. `ratios` has three rows
/// per ratio, and ratio k takes slot k. Needs at least one variable.
[[nodiscard]] std::unique_ptr<NewtonSystem> make_sparse_system(std::size_t variables,
                                                               const AffineForms& ratios,
                                                               const AffineForms& constraints,
                                                               bool is_signed = false);

}  // namespace linf
