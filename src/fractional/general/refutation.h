#pragma once

#include <optional>

#include "fractional/general/sparse_program.h"
#include "fractional/solution.h"

namespace linf {

/// Duals which prove that the program has no feasible point, if any can be found.
[[nodiscard]] std::optional<Proof> refute(const SparseProgram& program, Deadline& deadline);

/// If a solve ended without a feasible point, and not for lack of time, tries to prove that there
/// is none. The status becomes infeasible, or else stalled with the best bound that was proved.
/// The support is the proof's ratios.
void refute_if_unsolved(const SparseProgram& program, Deadline& deadline, Solution& solution);

}  // namespace linf
