#pragma once

#include <functional>

#include "base/deadline.h"
#include "fractional/solution.h"
#include "linf/scene.h"
#include "proof/force_bound.h"

namespace linf {

/// If a solve of positions ended without a feasible point, and not for lack of time, tries to prove
/// that there is none. `load` gives the graph under the duals that it is passed, which name every
/// ratio and these limits; its forces name the scene's observations.
void refute_positions(const Scene& scene, const std::function<LoadedGraph(const Proof&)>& load,
                      std::size_t ratios, std::vector<Multiplier> limits, const Options& options,
                      Deadline& deadline, Solution& solution);

}  // namespace linf
