#include "problems/bounds/free_part.h"

#include <algorithm>
#include <iterator>

#include "base/disjoint_sets.h"
#include "base/indices.h"
#include "base/parallel.h"
#include "base/quantile.h"
#include "fractional/working_set.h"
#include "problems/bounds/end_bound.h"
#include "problems/network/landmarks.h"
#include "proof/observation_rows.h"

namespace linf {
namespace {

/// The cameras that make the observations, and the roots of their rigs.
std::vector<int> cameras_making(const BoxAssumptions& assumptions,
                                std::span<const int> observations) {
  const Constraints& constraints = assumptions.constraints();
  std::vector<bool> is_listed(assumptions.scene().cameras.size());
  std::vector<int> cameras;
  for (const int k : observations) {
    const int camera = assumptions.scene().observations[k].camera;
    if (is_listed[camera]) continue;
    is_listed[camera] = true;
    cameras.push_back(camera);
    if (!constraints.is_grounded(camera)) cameras.push_back(constraints.root(camera));
  }
  return sorted_unique(std::move(cameras));
}

std::vector<int> points_seen(const Scene& scene, std::span<const int> observations) {
  std::vector<int> points;
  for (const int k : observations) {
    const int point = scene.observations[k].point;
    if (points.empty() || points.back() != point) points.push_back(point);
  }
  return sorted_unique(std::move(points));
}

NodeConstraints constraints_on(const BoxAssumptions& assumptions, const std::vector<int>& cameras,
                               const std::vector<int>& points) {
  const Constraints& constraints = assumptions.constraints();
  NodeConstraints found{.ground = static_cast<int>(cameras.size())};
  for (int hub = 0; hub < found.ground; ++hub) {
    const int camera = cameras[hub];
    const int root = constraints.is_grounded(camera) ? found.ground
                                                     : index_in(cameras, constraints.root(camera));
    if (root != hub)
      found.ties.push_back({hub, root, middle_of(assumptions.camera_offset(camera))});
  }
  for (int leaf = 0; leaf < std::ssize(points); ++leaf) {
    if (!constraints.is_fixed_point(points[leaf])) continue;
    found.ties.push_back({found.ground + 1 + leaf, found.ground,
                          assumptions.scene().points[points[leaf]] - assumptions.origin()});
  }
  const std::vector<CentreBox>& boxes = constraints.known().centre_boxes;
  for (int id = 0; id < std::ssize(boxes); ++id) {
    const auto& [camera, min, max] = boxes[id];
    const int root = constraints.root(camera);
    if (constraints.is_grounded(camera) || !std::ranges::binary_search(cameras, root)) continue;
    const Eigen::Vector3d offset = constraints.offset(camera);
    found.boxes.push_back({index_in(cameras, root), min - assumptions.origin() - offset,
                           max - assumptions.origin() - offset, id});
  }
  return found;
}

Network network_of(const BoxAssumptions& assumptions, std::span<const int> observations,
                   const std::vector<int>& cameras, const std::vector<int>& points) {
  constexpr std::size_t kEdgesPerTask = 4096;
  const Scene& scene = assumptions.scene();
  BipartiteGraph graph{cameras.size() + 1, points.size()};
  graph.edges.resize(observations.size());
  parallel_ranges(observations.size(), kEdgesPerTask, [&](std::size_t begin, std::size_t end) {
    for (std::size_t k = begin; k < end; ++k) {
      const Observation& seen = scene.observations[observations[k]];
      graph.edges[k] = {index_in(cameras, seen.camera), index_in(points, seen.point),
                        observation_rows<double>(scene, observations[k])};
    }
  });
  NodeConstraints constraints = constraints_on(assumptions, cameras, points);
  choose_landmarks(graph, constraints);
  return {std::move(graph), assumptions.norm(), kInfinity, {}, std::move(constraints)};
}

std::vector<int> moving_leaves(const Network& network) {
  std::vector<int> leaves = first_indices(network.graph().leaves);
  std::erase_if(leaves, [&](int leaf) { return network.is_tied(network.graph().hubs + leaf); });
  return leaves;
}

}  // namespace

FreeParts::FreeParts(const BoxAssumptions& assumptions)
    : cameras_(static_cast<int>(assumptions.scene().cameras.size())) {
  const Scene& scene = assumptions.scene();
  const Constraints& constraints = assumptions.constraints();
  const std::size_t nodes = scene.cameras.size() + scene.points.size();
  const auto is_known = [&](int node) {
    return node < cameras_ ? constraints.is_grounded(node)
                           : constraints.is_fixed_point(node - cameras_);
  };
  DisjointSets sets(nodes);
  for (int camera = 0; camera < cameras_; ++camera) {
    if (!is_known(camera)) sets.join(camera, constraints.root(camera));
  }
  for (const auto& [camera, point, pixel, keypoint] : scene.observations) {
    if (!is_known(camera) && !is_known(cameras_ + point)) sets.join(camera, cameras_ + point);
  }
  // A part has the number of its first node.
  std::vector<int> first_of_set(nodes, -1);
  for (const int node : first_indices(nodes)) {
    int& first = first_of_set[sets.find(node)];
    if (first < 0) first = node;
    part_of_node_.push_back(is_known(node) ? -1 : first);
  }
  is_held_.resize(nodes);
  for (const CentreBox& box : constraints.known().centre_boxes) {
    if (!is_known(box.camera)) is_held_[of(false, box.camera)] = true;
  }
  std::vector<int> part_of_observation;
  for (const auto& [camera, point, pixel, keypoint] : scene.observations) {
    const auto [least, part] = std::minmax({of(false, camera), of(true, point)});
    if (least < 0 && part >= 0) is_held_[part] = true;
    part_of_observation.push_back(part < 0 ? static_cast<int>(nodes) : part);
  }
  observations_ = Groups(nodes + 1, part_of_observation);
}

FreePart::FreePart(const BoxAssumptions& assumed, const Scene& fit, std::span<const int> seen)
    : assumptions(assumed),
      observations(seen),
      cameras(cameras_making(assumed, seen)),
      points(points_seen(assumed.scene(), seen)),
      network(network_of(assumed, seen, cameras, points)),
      by_leaf(edges_by_leaf(graph())),
      slices(graph(), by_leaf, moving_leaves(network)),
      reference(graph().variables()) {
  if (const std::optional<Gauge>& gauge = assumed.gauge(); gauge) {
    const int root = assumed.constraints().root(gauge->second);
    const Eigen::Vector3d baseline = middle_of(assumed.baseline());
    if (std::ranges::binary_search(cameras, root)) {
      plane = {index_in(cameras, root), baseline.normalized(), baseline.norm()};
    }
  }
  const auto position = [&](std::size_t node) {
    return Eigen::Vector3d::Map(&reference[3 * node]);
  };
  for (std::size_t hub = 0; hub < cameras.size(); ++hub) {
    position(hub) = fit.cameras[cameras[hub]].centre() - assumed.origin();
  }
  for (std::size_t leaf = 0; leaf < points.size(); ++leaf) {
    position(graph().hubs + leaf) = fit.points[points[leaf]] - assumed.origin();
  }
  project(reference);

  const std::unique_ptr<WorkingSet> start = network.working_set();
  first_edges.assign(start->ratios().begin(), start->ratios().end());
  if (first_edges.empty()) first_edges = first_indices(seen.size());

  const LargeVector<double> depths = network.measure(reference).depths;
  depth = sampled_quantile(depths.size(), 0.5, [&](std::size_t k) { return depths[k]; });
  pixel = depth / Eigen::Vector3d::Map(graph().edges[0].rows.data()).norm();
  // Known positions may let the scene be far larger than the fit has it.
  double size = depth;
  for (const Tie& tie : network.constraints().ties) size = std::max(size, tie.offset.norm());
  if (const std::vector<HubBox>& boxes = network.constraints().boxes; !boxes.empty()) {
    const auto diagonal = [](const HubBox& box) { return (box.max - box.min).norm(); };
    size = std::max(size, diagonal(std::ranges::min(boxes, {}, diagonal)));
  }
  if (plane) size = std::max(size, plane->distance);
  constexpr double kBeyondFarthest = 10;
  horizon = std::max(kHorizon * size, kBeyondFarthest * std::ranges::max(depths));
}

int FreePart::node_of(BoxEnd end) const {
  if (end.is_of_point) return static_cast<int>(graph().hubs) + index_in(points, end.index);
  return index_in(cameras, assumptions.constraints().root(end.index));
}

void FreePart::project(std::span<double> x) const {
  const auto position = [&](int node) { return Eigen::Vector3d::Map(&x[3 * node]); };
  for (const auto& [hub, min, max, id] : network.constraints().boxes) {
    position(hub) = position(hub).cwiseMax(min).cwiseMin(max);
  }
  for (const auto& [node, root, offset] : network.constraints().ties) {
    position(node) = position(root) + offset;
  }
}

std::vector<int> FreePart::carrying(std::span<const int> edges, int node) const {
  const auto hub_of = [&](int k) { return network.root(graph().edges[k].hub); };
  const auto leaf_of = [&](int k) {
    return network.root(static_cast<int>(graph().hubs) + graph().edges[k].leaf);
  };
  // One force alone cannot be in balance.
  std::vector<int> forces_on(graph().hubs + graph().leaves);
  for (const int loaded : {node, ground(), plane ? plane->hub : node}) ++forces_on[loaded];
  for (const HubBox& box : network.constraints().boxes) ++forces_on[box.hub];
  const auto count_in = [&](int k, int change) {
    for (const int end : {hub_of(k), leaf_of(k)}) forces_on[end] += change;
  };
  for (const int k : edges) count_in(k, 1);
  const auto peel = [&](int k) {
    if (forces_on[hub_of(k)] > 1 && forces_on[leaf_of(k)] > 1) return false;
    count_in(k, -1);
    return true;
  };
  std::vector<int> kept(edges.begin(), edges.end());
  while (std::erase_if(kept, peel) > 0) {
  }

  DisjointSets joined(forces_on.size());
  for (const HubBox& box : network.constraints().boxes) joined.join(box.hub, ground());
  for (const int k : kept) joined.join(hub_of(k), leaf_of(k));
  if (joined.find(node) != joined.find(ground())) return {};
  std::erase_if(kept, [&](int k) { return joined.find(hub_of(k)) != joined.find(node); });
  return kept;
}

}  // namespace linf
