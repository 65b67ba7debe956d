#include <algorithm>

#include "problems/known_rotations/constrained_scene.h"
#include "problems/known_rotations/tied_part.h"

namespace linf {

double constrained_lower_bound(const Scene& scene, const Certificate& certificate) {
  const Ties ties(scene, certificate.known);
  double bound = 0;
  for (const TiedPart& part : tied_parts(ties)) {
    std::vector<Force> forces;
    for (Force force : certificate.forces) {
      force.observation = place_in(part.observations, force.observation);
      if (force.observation >= 0 && force.p.allFinite()) forces.push_back(force);
    }
    if (forces.empty()) continue;
    std::vector<Multiplier> multipliers;
    for (const auto& [constraint, value] : certificate.multipliers) {
      constexpr int kLimits = PartGraph::kLimitsPerBox;
      const int box = constraint < 0 ? -1 : place_in(part.boxes, constraint / kLimits);
      if (box >= 0) multipliers.push_back({kLimits * box + constraint % kLimits, value});
    }
    bound = std::max(bound, graph_bound(PartGraph(ties, part).graph, forces, multipliers,
                                        certificate.norm, certificate.max_depth_ratio));
  }
  return bound;
}

}  // namespace linf
