#pragma once

#include <memory>

#include "conic/block_matrix.h"

namespace linf {

/// Sparse LDL^T in a minimum-degree order. Needs at least one variable.
[[nodiscard]] std::unique_ptr<NewtonSystem> make_sparse_system(BlockMatrix matrix);

/// The sparse or the dense system, whichever suits the matrix.
[[nodiscard]] std::unique_ptr<NewtonSystem> make_system(BlockMatrix matrix);

}  // namespace linf
