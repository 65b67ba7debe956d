#pragma once

#include "proof/duals.h"
#include "proof/program_rows.h"

namespace linf {

/// The lower bound that follows from these duals, whatever they are. It is tight only if they
/// balance to rounding error. It is infinite only if they prove that no point is feasible.
[[nodiscard]] double rows_bound(const ProgramRows& rows, const Proof& duals);

}  // namespace linf
