// The floor under any solver: the seconds of one pass that evaluates every residual of a scene.
#include <fmt/core.h>

#include <algorithm>
#include <exception>

#include "base/indices.h"
#include "base/norms.h"
#include "base/stopwatch.h"
#include "conic/bipartite_graph.h"
#include "geometry/scene_network.h"
#include "linf/model.h"

int main(int count, char** arguments) try {
  if (count != 2) {
    fmt::print(stderr, "usage: linf_floor_bench SCENE\n");
    return 2;
  }
  const linf::Scene scene = linf::read_model(arguments[1]).scene;
  linf::SceneNetwork network(scene, linf::first_indices(scene.observations.size()), {});
  const std::vector<double> x = network.stored_point(scene);
  double seconds = linf::kInfinity;
  for (int run = 0; run < 10; ++run) {
    const linf::Stopwatch clock;
    [[maybe_unused]] const volatile double error = network.program().evaluate(x).max_error;
    seconds = std::min(seconds, clock.seconds());
  }
  fmt::print("{}\n", seconds);
  return 0;
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 2;
}
