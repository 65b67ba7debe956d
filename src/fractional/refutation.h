#pragma once

#include <optional>

#include "fractional/solve.h"
#include "fractional/sparse_program.h"

namespace linf::fractional {

/// Duals which prove that the program has no feasible point, if any can be found.
[[nodiscard]] std::optional<Proof> refute(const SparseProgram& program);

/// Makes a solution say that there is no feasible point. Its support is the proof's ratios.
void set_infeasible(Proof refutation, Solution& solution);

/// As solve, but a program that provably has no feasible point gets Status::infeasible.
[[nodiscard]] Solution solve_or_refute(SparseProgram& program, const Options& options);

}  // namespace linf::fractional
