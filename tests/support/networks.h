// Networks for the solver's own tests, and a way to run a test on every instruction set.
#pragma once

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include "linalg/bipartite_graph.h"
#include "linf/generate.h"
#include "proof/observation_rows.h"

namespace linf::test {

/// Cameras are the hubs.
inline BipartiteGraph graph_of(const Scene& scene) {
  BipartiteGraph graph{scene.cameras.size(), scene.points.size()};
  for (std::size_t k = 0; k < scene.observations.size(); ++k) {
    graph.edges.push_back({scene.observations[k].camera, scene.observations[k].point,
                           observation_rows<double>(scene, k)});
  }
  return graph;
}

/// The machine's best instruction set first, then without each in turn, down to plain scalars.
template <typename Body>
void for_each_instruction_set(const Body& body) {
  for (std::int64_t targets = hwy::SupportedTargets(); targets != 0; targets &= targets - 1) {
    SCOPED_TRACE(hwy::TargetName(targets & -targets));
    hwy::SetSupportedTargetsForTest(targets);
    body();
  }
  hwy::SetSupportedTargetsForTest(0);
}

}  // namespace linf::test
