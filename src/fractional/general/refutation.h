#pragma once

#include <vector>

#include "base/deadline.h"
#include "fractional/general/equilibrium.h"
#include "fractional/solution.h"
#include "proof/rows_bound.h"

namespace linf {

/// Duals that may prove that no point is feasible: first a few, then all.
[[nodiscard]] std::vector<Proof> refuting_duals(const ProgramRows& rows, Deadline& deadline,
                                                SystemMaker make_system);

/// The best attempt at duals which prove that no point is feasible. They do if their bound is
/// infinite. Where rounding hides whether they balance exactly, it is huge but finite.
[[nodiscard]] Proof refute(const ProgramRows& rows, Deadline& deadline);

/// If a solve ended without a feasible point, and not for lack of time, tries to prove that there
/// is none. The status becomes infeasible, or else stalled with the best bound that was proved.
/// The support is the proof's ratios.
void refute_if_unsolved(const ProgramRows& rows, Deadline& deadline, Solution& solution);

}  // namespace linf
