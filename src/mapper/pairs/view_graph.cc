// The view graph: images as nodes, and the relative poses of pairs as edges.
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "base/disjoint_sets.h"
#include "linf/error.h"
#include "mapper/pairs/pair_choice.h"
#include "mapper/pairs/pair_poses.h"
#include "problems/rotations/robust_rotations.h"

namespace linf {

ViewGraph estimate_view_graph(const Database& database, const ViewGraphOptions& options,
                              const RunControl& run) {
  const Stage stage(database, {options, options}, run);
  ViewGraph graph{.intrinsics = intrinsics_for(database, options, run),
                  .rotations = {.cameras = static_cast<int>(database.images.size())}};
  stage.begin("pairs");
  const Pairs chosen = stage.run(
      [&] { return options.all_pairs ? stage.pairs : choose_pairs(database, stage.pairs); });
  graph.poses = stage.run([&] {
    return estimate_pair_poses(database, lenses_of(graph.intrinsics), chosen, stage.deadline);
  });
  for (PairPose& pose : graph.poses) pose.pair = stage.index_of(chosen[pose.pair]);

  const auto edge_of = [&](const PairPose& pose) -> RelativeRotation {
    const ImagePair& pair = database.pairs[pose.pair];
    return {pair.first, pair.second, pose.rotation, pose.confidence};
  };
  const auto is_ruled_out = [&](auto& pose) { return stage.priors.contradict(edge_of(pose)); };
  // Where most pairs would go, it is the priors that are wrong.
  if (2 * std::ranges::count_if(graph.poses, is_ruled_out) < std::ssize(graph.poses))
    std::erase_if(graph.poses, is_ruled_out);
  for (const PairPose& pose : graph.poses) graph.rotations.edges.push_back(edge_of(pose));
  for (const DatabaseImage& image : database.images) graph.rotations.ids.push_back(image.id);
  graph.status = stage.deadline.expired() ? stage.deadline.reason() : Status::converged;
  return graph;
}

std::vector<Component> find_components(const ViewGraph& graph,
                                       const std::vector<Eigen::Matrix3d>& rotations,
                                       double max_angle) {
  const std::vector<RelativeRotation>& edges = graph.rotations.edges;
  graph.rotations.validate();
  if (std::ssize(rotations) != graph.rotations.cameras || edges.size() != graph.poses.size()) {
    throw Error(fmt::format("there are {} rotations for {} images, and {} edges for {} poses",
                            rotations.size(), graph.rotations.cameras, edges.size(),
                            graph.poses.size()));
  }
  DisjointSets joined(rotations.size());
  std::vector<std::size_t> kept;
  for (std::size_t k = 0; k < edges.size(); ++k) {
    const bool has_pair = !kept.empty() && graph.poses[kept.back()].pair == graph.poses[k].pair;
    if (has_pair || !(misfit_angle(edges[k], rotations) <= max_angle * kDegree)) continue;
    kept.push_back(k);
    joined.join(edges[k].first, edges[k].second);
  }
  std::map<int, Component> by_root;
  for (const std::size_t k : kept)
    by_root[joined.find(edges[k].first)].pairs.push_back(graph.poses[k].pair);
  for (int image = 0; image < graph.rotations.cameras; ++image) {
    const auto component = by_root.find(joined.find(image));
    if (component != by_root.end()) component->second.images.push_back(image);
  }
  std::vector<Component> components;
  components.reserve(by_root.size());
  for (auto& [root, component] : by_root) components.push_back(std::move(component));
  std::ranges::stable_sort(components, std::ranges::greater(),
                           [](auto& component) { return component.images.size(); });
  return components;
}

}  // namespace linf
