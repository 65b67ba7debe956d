// The slack program runs on just enough leaves to place the hubs. Then two steps take turns: every
// leaf goes where most of its edges agree, and the whole network takes Gauss-Newton steps that
// discount errors above the threshold.
#include "problems/network/network_inliers.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/disjoint_sets.h"
#include "base/indices.h"
#include "problems/network/leaf_consensus.h"
#include "refine/gauss_newton.h"
#include "robust/slack_fit.h"

namespace linf {
namespace {

constexpr std::size_t kForests = 30;
constexpr int kSlackRounds = 2;
constexpr int kMaxRefinements = 8;
constexpr int kStepsPerRefinement = 2;

/// The edges of leaves, longest tracks first, that make up kForests disjoint spanning forests of
/// the hubs. Every cut of the network keeps that many leaves, or all that it had.
std::vector<int> skeleton(const BipartiteGraph& graph, const Groups& by_leaf) {
  std::vector<int> leaves = first_indices(graph.leaves);
  // Scattered within one length, since neighbours in a file tend to be neighbours in the image.
  std::ranges::sort(leaves, std::ranges::greater(), [&](int leaf) {
    return std::pair(by_leaf[leaf].size(), static_cast<unsigned>(leaf) * 2654435761U);
  });
  std::vector<DisjointSets> forests(kForests, DisjointSets(graph.hubs));
  std::vector<int> edges;
  for (const int leaf : leaves) {
    const std::span<const int> track = by_leaf[leaf];
    const auto joins_trees = [&](DisjointSets& forest) {
      const int root = forest.find(graph.edges[track.front()].hub);
      return std::ranges::any_of(track,
                                 [&](int k) { return forest.find(graph.edges[k].hub) != root; });
    };
    // Each forest's trees lie within those of the one before.
    if (track.empty() || !joins_trees(forests.back())) continue;
    DisjointSets& forest = *std::ranges::find_if(forests, joins_trees);
    for (const int k : track) forest.join(graph.edges[track.front()].hub, graph.edges[k].hub);
    edges.insert(edges.end(), track.begin(), track.end());
  }
  return edges;
}

/// A depth range around the nearer edges, with more room behind them than in front.
LeafGoal leaf_goal(const Network& network, const Inliers& found, double threshold) {
  std::vector<int> sample;
  for (std::size_t i = 0; i < found.kept.size(); i += found.kept.size() / 1000 + 1) {
    sample.push_back(found.kept[i]);
  }
  LargeVector<double> depths =
      network.restricted(sample)->evaluate(network.restrict_point(sample, found.x)).depths;
  std::erase_if(depths, [](double depth) { return !(depth > 0); });
  std::ranges::sort(depths);
  const double ratio = network.depth_range().max;
  const double nearest = depths.empty() ? 1 : depths[depths.size() / 10] / std::cbrt(ratio);
  return {network.norm(), threshold, nearest, nearest * ratio * (1 - 1e-9)};
}

Inliers readmit(const Network& network, const Groups& by_leaf, Inliers found, double threshold) {
  const LeafGoal goal = leaf_goal(network, found, threshold);
  found.kept = place_by_consensus(network.graph(), by_leaf, goal, found.x);
  drop_lone_edges(network.graph(), found.kept);
  return found;
}

std::vector<double> refined(Network& network, std::vector<double> x, double scale, Search& search) {
  GaussNewton newton(network.system(search.deadline()), std::move(x), search.deadline());
  for (int step = 0; step < kStepsPerRefinement; ++step) {
    newton.linearise(scale);
    if (!newton.factor()) break;
    newton.solve();
    if (!std::isfinite(newton.reach().squared_change)) break;
    newton.move(1);
    search.count_newton_step();
  }
  return newton.x();
}

/// Whether each node has two different neighbours along these edges.
std::vector<char> has_two_neighbours(const BipartiteGraph& graph, std::span<const int> edges) {
  std::vector<int> first(graph.hubs + graph.leaves, -1);
  std::vector<char> result(first.size());
  const auto meet = [&](std::size_t node, int neighbour) {
    if (first[node] < 0) first[node] = neighbour;
    if (first[node] != neighbour) result[node] = 1;
  };
  for (const int k : edges) {
    meet(graph.edges[k].hub, graph.edges[k].leaf);
    meet(graph.hubs + graph.edges[k].leaf, graph.edges[k].hub);
  }
  return result;
}

}  // namespace

Inliers network_inliers(Network& network, double threshold, Search& search) {
  const Groups by_leaf = edges_by_leaf(network.graph());
  Inliers found{skeleton(network.graph(), by_leaf)};
  if (found.kept.empty()) found.kept = first_indices(network.ratios());
  const std::vector<double> x =
      slack_fit(*network.restricted(found.kept), threshold, kSlackRounds, search);
  if (x.empty() || search.interrupted()) return {};
  found.x = extend_point(network, found.kept, x);

  Inliers best = found = readmit(network, by_leaf, std::move(found), threshold);
  for (int round = 0; round < kMaxRefinements && best.kept.size() < network.ratios(); ++round) {
    if (search.interrupted()) break;
    // A wide first round draws in the hubs that the slack program left off.
    const double scale = (round == 0 ? 4 : 1.5) * threshold;
    found.x = refined(network, std::move(found.x), scale, search);
    found = readmit(network, by_leaf, std::move(found), threshold);
    const bool gained = found.kept.size() > best.kept.size() + best.kept.size() / 500;
    if (found.kept.size() >= best.kept.size()) best = found;
    if (round > 0 && !gained) break;
  }
  return best;
}

Inliers readmit(const Network& network, Inliers found, double threshold) {
  return readmit(network, edges_by_leaf(network.graph()), std::move(found), threshold);
}

void drop_lone_edges(const BipartiteGraph& graph, std::vector<int>& kept) {
  const std::vector<char> had = has_two_neighbours(graph, first_indices(graph.edges.size()));
  for (std::size_t dropped = 1; dropped > 0;) {
    const std::vector<char> has = has_two_neighbours(graph, kept);
    dropped = std::erase_if(kept, [&](int k) {
      const std::size_t hub = graph.edges[k].hub;
      const std::size_t leaf = graph.hubs + graph.edges[k].leaf;
      return has[hub] != had[hub] || has[leaf] != had[leaf];
    });
  }
}

}  // namespace linf
