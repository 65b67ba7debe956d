// Two ways to solve the system that the leaves of a bipartite graph leave on its hubs:
//
//   S_ij = [i = j] sum_{k at i} W_k  -  sum_{k at i, m at j, same leaf} B_k B_m^T.
#pragma once

#include <array>
#include <memory>
#include <span>

#include "base/deadline.h"
#include "linalg/schur_structure.h"

namespace linf {

/// The columns of B_k, then W_k as (00, 01, 02, 11, 12, 22): two cache lines for each edge.
struct alignas(64) Coupling : std::array<double, 16> {};

/// It borrows the structure, and the couplings in the order of its by_leaf.items().
class SchurSolver {
 public:
  virtual ~SchurSolver() = default;

  [[nodiscard]] virtual bool is_exact() const = 0;

  /// Takes in the couplings' present values. Returns false if one is not finite, or the deadline
  /// expires. The solves that follow watch the same deadline.
  [[nodiscard]] virtual bool factor(double regularisation, Deadline& deadline) = 0;

  /// `b` has three entries for each place, padded to whole tiles. Returns false, with `b` as it
  /// was, if an iteration did not converge.
  [[nodiscard]] virtual bool solve(std::span<double> b) = 0;
};

std::unique_ptr<SchurSolver> make_schur_cholesky(const SchurStructure& structure,
                                                 std::span<const Coupling> couplings);

struct ConjugateGradientLimits {
  int iterations = 0;
  /// The share of the residual that may remain. An interior-point step needs little, because each
  /// corrector also makes good what the last solve left.
  double accuracy = 1e-2;
};

std::unique_ptr<SchurSolver> make_schur_conjugate_gradients(const SchurStructure& structure,
                                                            std::span<const Coupling> couplings,
                                                            const ConjugateGradientLimits& limits);

/// Conjugate gradients where a factorisation would cost as much as many of them, or else Cholesky.
std::unique_ptr<SchurSolver> make_schur_solver(const SchurStructure& structure,
                                               std::span<const Coupling> couplings);

}  // namespace linf
