// The floor under any solver: the seconds of one pass that evaluates every residual of a scene.
#include <fmt/format.h>

#include <algorithm>
#include <exception>

#include "base/deadline.h"
#include "base/indices.h"
#include "base/norms.h"
#include "base/parallel.h"
#include "linalg/bipartite_graph.h"
#include "linf/model.h"
#include "problems/known_rotations/scene_network.h"

namespace {

double largest_error(const linf::BipartiteGraph& graph, const std::vector<double>& x) {
  const auto of_range = [&](std::size_t begin, std::size_t end) {
    double largest = 0;
    for (std::size_t k = begin; k < end; ++k) {
      const linf::Edge& edge = graph.edges[k];
      const Eigen::Vector3d y =
          linf::block_of(edge, &x[3 * edge.hub], &x[3 * (graph.hubs + edge.leaf)]);
      largest = std::max(largest, linf::ratio_error(linf::Norm::l2, y.x(), y.y(), y.z()));
    }
    return largest;
  };
  return std::ranges::max(linf::parallel_results(graph.edges.size(), 2048, of_range));
}

}  // namespace

int main(int count, char** arguments) try {
  if (count != 2) {
    fmt::print(stderr, "usage: linf_floor_bench SCENE\n");
    return 2;
  }
  const linf::Scene scene = linf::read_model(arguments[1]).scene;
  const linf::SceneNetwork network(scene, linf::first_indices(scene.observations.size()), {});
  const std::vector<double> x = network.stored_point(scene);
  double seconds = linf::kInfinity;
  for (int run = 0; run < 10; ++run) {
    const linf::Deadline clock;
    [[maybe_unused]] const volatile double error = largest_error(network.graph(), x);
    seconds = std::min(seconds, clock.seconds());
  }
  fmt::print("{}\n", seconds);
  return 0;
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 2;
}
