// The support of a part's optimum cannot fit within any smaller error. So it is a conflict, which
// is then shrunk.
#include "problems/known_rotations/small_conflict.h"

#include <algorithm>
#include <utility>

#include "base/indices.h"
#include "problems/known_rotations/scene_network.h"
#include "problems/solve.h"
#include "proof/conflict_bound.h"
#include "robust/conflict_prover.h"

namespace linf {

std::optional<DualSolution> small_conflict(const Scene& scene, const KnownPositions& known,
                                           const Options& options, double threshold,
                                           Deadline& deadline) {
  const Options unpolished{.norm = options.norm,
                           .tolerance = std::min(options.tolerance, 1e-3 * threshold),
                           .max_depth_ratio = options.max_depth_ratio,
                           .polish = false};
  const Constraints resolved(scene, known);
  const Constraints* const constraints = known.empty() ? nullptr : &resolved;
  const Groups parts = observations_by_part(scene, constraints);
  for (std::size_t i = 0; i < parts.size() && !deadline.expired(); ++i) {
    SceneNetwork part(scene, parts[i], unpolished, constraints);
    const Solution solution = solve_from({}, part.program(), unpolished, deadline);
    if (solution.max_error <= threshold) continue;
    const DualSolution whole{solution.proof.forces, solution.proof.multipliers};
    // Where the known positions leave no solution at all, there may be no proof to start from.
    const std::vector<int> candidates = solution.lower_bound > threshold
                                            ? observations_of(whole)
                                            : first_indices(part.observations().size());
    const std::optional<DualSolution> shrunk =
        ConflictProver(part.program(), solution.x, threshold, deadline).find_among(candidates, 1);
    for (DualSolution conflict : {shrunk.value_or(DualSolution()), whole}) {
      renumber_forces(parts[i], conflict.forces);
      const Certificate stated{.norm = options.norm,
                               .max_depth_ratio = options.max_depth_ratio,
                               .known = known,
                               .conflicts = {conflict}};
      if (conflict_bounds(scene, stated).front() > threshold) return conflict;
    }
  }
  return {};
}

}  // namespace linf
