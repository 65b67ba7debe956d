// A user's FractionalProgram as rows. In both forms the first constraints are those of C x <= d.
#pragma once

#include "linf/fractional_program.h"
#include "proof/rows_bound.h"

namespace linf {

/// In x itself, over the set X.
[[nodiscard]] ProgramRows plain_rows(const FractionalProgram& program, Norm norm);

/// In (t x, t), with t > 0 such that the denominators lie in [1, D]. No ratio changes, and the
/// solver no longer depends on the size of the denominators.
[[nodiscard]] ProgramRows homogeneous_rows(const FractionalProgram& program,
                                           const Options& options);

/// A sentence that names the rows of C x <= d which a proof of infeasibility rests on.
[[nodiscard]] std::string describe_refutation(const FractionalProgram& program, const Proof& proof);

}  // namespace linf
