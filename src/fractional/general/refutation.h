#pragma once

#include <optional>

#include "fractional/general/sparse_program.h"
#include "fractional/solution.h"

namespace linf {

/// Duals which prove that the program has no feasible point, if any can be found.
[[nodiscard]] std::optional<Proof> refute(const SparseProgram& program, Deadline& deadline);

/// Makes a solution say that there is no feasible point. Its support is the proof's ratios.
void set_infeasible(Proof refutation, Solution& solution);

/// If a solve ended without a feasible point, and not for lack of time, tries to prove that there
/// is none.
void refute_if_unsolved(const SparseProgram& program, Deadline& deadline, Solution& solution);

}  // namespace linf
