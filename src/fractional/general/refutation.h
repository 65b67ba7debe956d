#pragma once

#include "base/deadline.h"
#include "fractional/solution.h"
#include "proof/rows_bound.h"

namespace linf {

/// The best attempt at duals which prove that no point is feasible. They do if their bound is
/// infinite. Where rounding hides whether they balance exactly, it is huge but finite.
[[nodiscard]] Proof refute(const ProgramRows& rows, Deadline& deadline);

/// If a solve ended without a feasible point, and not for lack of time, tries to prove that there
/// is none. The status becomes infeasible, or else stalled with the best bound that was proved.
/// The support is the proof's ratios.
void refute_if_unsolved(const ProgramRows& rows, Deadline& deadline, Solution& solution);

}  // namespace linf
