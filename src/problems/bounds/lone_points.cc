#include "problems/bounds/lone_points.h"

#include <Eigen/LU>
#include <algorithm>

#include "base/indices.h"
#include "problems/bounds/leaf_corners.h"
#include "proof/observation_rows.h"

namespace linf {
namespace {

/// The forces with which a corner's three faces balance the pull, at a noise that is larger by the
/// fraction `room`. That leaves each force inside its cone, for the rounding of the balance.
DualSolution corner_forces(const BoxAssumptions& assumptions, const BipartiteGraph& graph,
                           std::span<const int> track, std::span<const int> observations,
                           const Corner& corner, BoxEnd end, double room) {
  std::array<Eigen::Vector3d, 3> duals;
  Eigen::Matrix3d forces;
  for (int i = 0; i < 3; ++i) {
    const auto& [edge, u, v] = corner.faces[i];
    duals[i] = {-u, -v, assumptions.noise() * (1 + room)};
    forces.col(i) = Eigen::Matrix3d::Map(graph.edges[track[edge]].rows.data()) * duals[i];
  }
  const Eigen::Vector3d strengths =
      forces.partialPivLu().solve(-end.sign() * Eigen::Vector3d::Unit(end.axis()));
  DualSolution proof;
  if (!strengths.allFinite()) return proof;
  proof.forces.reserve(3);
  for (int i = 0; i < 3; ++i) {
    if (!(strengths[i] > 0)) continue;
    const int observation = observations[corner.faces[i].edge];
    auto force = std::ranges::find(proof.forces, observation, &Force::observation);
    if (force == proof.forces.end()) force = proof.forces.insert(force, {observation});
    force->p += strengths[i] * duals[i].head<2>();
    force->q += strengths[i] * duals[i].z();
  }
  std::ranges::sort(proof.forces, std::ranges::greater(), &Force::q);
  return proof;
}

}  // namespace

std::vector<std::array<EndBound, kEndsPerBox>> bound_lone_points(const BoxAssumptions& assumptions,
                                                                 const FreeParts& parts,
                                                                 const Scene& fit,
                                                                 std::span<const int> points) {
  // The first is enough unless the noise is below a millionth of the focal length.
  constexpr std::array kRooms{1e-8, 1e-6};
  const Scene& scene = assumptions.scene();
  // Each edge has a hub of its own, so that each point can be its own origin.
  BipartiteGraph graph{0, points.size()};
  std::vector<double> hubs;
  for (int leaf = 0; leaf < std::ssize(points); ++leaf) {
    const Eigen::Vector3d inside = fit.points[points[leaf]] - assumptions.origin();
    for (const int k : parts.observations(parts.of(true, points[leaf]))) {
      const Eigen::Vector3d centre =
          middle_of(assumptions.camera_offset(scene.observations[k].camera)) - inside;
      hubs.insert(hubs.end(), centre.begin(), centre.end());
      graph.edges.push_back(
          {static_cast<int>(graph.hubs++), leaf, observation_rows<double>(scene, k)});
    }
  }
  const Groups by_leaf = edges_by_leaf(graph);
  const std::vector<LeafCorners> corners =
      find_corners({graph, by_leaf, first_indices(points.size())}, hubs, assumptions.norm(),
                   assumptions.noise());

  std::vector<std::array<EndBound, kEndsPerBox>> reaches(points.size());
  for (std::size_t leaf = 0; leaf < points.size(); ++leaf) {
    const std::span<const int> observations = parts.observations(parts.of(true, points[leaf]));
    for (BoxEnd end{true, points[leaf]}; end.end < kEndsPerBox; ++end.end) {
      const Corner& corner = corners[leaf][end.end];
      EndBound& reach = reaches[leaf][end.end];
      if (!corner.is_found) continue;
      reach.is_final = std::ranges::min(corner.faces, {}, &Face::edge).edge < 0;
      const double inside = end.sign() * fit.points[end.index][end.axis()];
      for (const auto* room = kRooms.begin(); room != kRooms.end() && !reach.is_final; ++room) {
        reach.offer(
            assumptions, end,
            corner_forces(assumptions, graph, by_leaf[leaf], observations, corner, end, *room));
        reach.is_final =
            reach.limit - inside - reach.rounding <= (1 + kTightEnd) * corner.sure_gain;
      }
    }
  }
  return reaches;
}

}  // namespace linf
