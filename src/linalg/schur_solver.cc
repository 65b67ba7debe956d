#include "linalg/schur_solver.h"

#include <algorithm>

#include "linalg/tile_cholesky.h"

namespace linf {

std::unique_ptr<SchurSolver> make_schur_solver(const SchurStructure& structure,
                                               std::span<const Coupling> couplings,
                                               HubBlocks hub_blocks) {
  // Conjugate gradients may fall back on the factor, so it must fit either way.
  require_memory(static_cast<double>(structure.pattern.tiles()) * sizeof(Tile),
                 "the factor of the camera system");
  // Measured costs, in units of one edge in one iteration.
  constexpr double kTileProduct = 40;
  constexpr double kPreconditioner = 30000;
  constexpr double kIterationsPerStep = 120;
  constexpr double kMostIterations = 1e5;  // Only keeps the count within an int.
  const double iterations_per_factor = kTileProduct * structure.pattern.products() /
                                       (static_cast<double>(couplings.size()) + kPreconditioner);
  if (iterations_per_factor < kIterationsPerStep) {
    return make_schur_cholesky(structure, couplings, hub_blocks);
  }
  return make_schur_conjugate_gradients(
      structure, couplings, {static_cast<int>(std::min(iterations_per_factor, kMostIterations))},
      hub_blocks);
}

}  // namespace linf
