#pragma once

#include <memory>

#include "conic/block_matrix.h"

namespace linf {

/// Dense Cholesky: for few variables, or a factor that fills in anyway.
[[nodiscard]] std::unique_ptr<NewtonSystem> make_dense_system(BlockMatrix matrix);

}  // namespace linf
