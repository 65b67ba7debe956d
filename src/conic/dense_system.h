#pragma once

#include <cstddef>
#include <memory>

#include "base/affine_forms.h"
#include "conic/newton_system.h"

namespace linf {

/// Whether the program is small, or its Newton matrix nearly full.
[[nodiscard]] bool is_small_or_full(std::size_t variables, const AffineForms& ratios,
                                    const AffineForms& constraints);

/// As make_sparse_system, for such a program. It keeps its accuracy on rows that are far worse
/// conditioned.
[[nodiscard]] std::unique_ptr<NewtonSystem> make_dense_system(std::size_t variables,
                                                              const AffineForms& ratios,
                                                              const AffineForms& constraints,
                                                              bool is_signed = false);

}  // namespace linf
