// The points whose optimum is above the threshold become the leaves of a graph, and keep the views
// that leaf consensus finds to agree.
#include "problems/triangulation/point_outliers.h"

#include <algorithm>
#include <array>
#include <iterator>
#include <utility>

#include "base/indices.h"
#include "problems/known_rotations/scene_network.h"
#include "problems/network/leaf_consensus.h"
#include "problems/network/network_conflicts.h"
#include "problems/outcome.h"
#include "proof/observation_rows.h"

namespace linf {
namespace {

/// The depths at which a point is sought, in baselines: from against a camera to infinity.
constexpr double kNearestInBaselines = 1e-4;
constexpr double kFarthestInBaselines = 1e8;

/// The views that agree, of each point. Every view has a hub of its own, so that each point is
/// measured from its first camera and in its own baselines.
std::vector<std::vector<int>> agreeing_views(const Scene& scene, const Options& options,
                                             std::span<const Views> points, Deadline& deadline) {
  BipartiteGraph graph{0, points.size()};
  std::vector<int> observations;
  std::vector<double> x;
  const auto centre = [&](int k) { return scene.cameras[scene.observations[k].camera].centre(); };
  for (int leaf = 0; leaf < std::ssize(points); ++leaf) {
    const Views views = points[leaf];
    Eigen::Matrix3Xd centres(3, views.size());
    for (int i = 0; i < centres.cols(); ++i) {
      centres.col(i) = centre(views[i]);
      graph.edges.push_back(
          {static_cast<int>(graph.hubs++), leaf, observation_rows<double>(scene, views[i])});
      observations.push_back(views[i]);
    }
    centres.colwise() -= centres.col(0).eval();
    const double baseline = centres.colwise().norm().maxCoeff();
    if (baseline > 0) centres /= baseline;
    x.insert(x.end(), centres.data(), centres.data() + centres.size());
  }
  x.resize(graph.variables());
  // The solve that follows may end up to the tolerance above the optimum.
  const double error = std::max(*options.outliers - options.tolerance, 0.99 * *options.outliers);
  const LeafGoal goal{options.norm, error, kNearestInBaselines, kFarthestInBaselines};
  std::vector<std::vector<int>> agreeing(points.size());
  for (const int k : place_by_consensus(graph, edges_by_leaf(graph), goal, x, deadline)) {
    agreeing[graph.edges[k].leaf].push_back(observations[k]);
  }
  return agreeing;
}

void replace_point(PlacedPoint& point, PlacedPoint better) {
  better.effort.add(point.effort);
  point = std::move(better);
}

/// The conflicts among a point's views, which ascend. Any removed view that fits with those kept is
/// put back.
std::vector<DualSolution> point_conflicts(const Scene& scene, const Options& options,
                                          const PointSolver& solver, const Constraints& fixed,
                                          Views views, std::vector<int>& kept, PlacedPoint& point,
                                          Deadline& deadline) {
  const double threshold = options.outliers.value_or(0);
  SceneNetwork network(scene, views, options, &fixed);
  Inliers found{first_indices(views.size()), network.stored_point(scene)};
  std::erase_if(found.kept, [&](int i) { return !std::ranges::binary_search(kept, views[i]); });
  Eigen::Vector3d::Map(&found.x[3 * network.node_of_point(0)]) = point.position;
  if (kept.empty() || !point.position.allFinite()) found.x = network.trivial_point();
  Search search(network.program(), options, deadline);
  const std::unique_ptr<ConflictSearch> conflicts =
      network_conflict_search(network.program(), std::move(found), threshold, search);
  conflicts->run();
  point.effort.add(Effort{conflicts->subproblems(), std::move(search).finish().newton_steps});
  const std::vector<bool>& is_refuted = conflicts->refuted();
  for (int i = 0; i < std::ssize(views) && !kept.empty(); ++i) {
    if (is_refuted[i] || std::ranges::binary_search(kept, views[i])) continue;
    std::vector<int> more = kept;
    more.insert(std::ranges::lower_bound(more, views[i]), views[i]);
    PlacedPoint trial = solver.solve(std::array{Views(more)}).front();
    if (trial.interrupted() || !(trial.max_error <= threshold)) continue;
    kept = std::move(more);
    replace_point(point, std::move(trial));
  }
  return conflicts->conflicts();
}

}  // namespace

PointOutliers remove_point_outliers(const Scene& scene, const Options& options,
                                    const PointSolver& solver, const Constraints* fixed_cameras,
                                    std::span<const Views> points, std::span<PlacedPoint> placed,
                                    Deadline& deadline) {
  std::vector<std::vector<int>> kept;
  for (const Views views : points) kept.emplace_back(views.begin(), views.end());
  const auto views_of = [](const std::vector<int>& chosen, const auto& lists) {
    std::vector<Views> views;
    views.reserve(chosen.size());
    for (const int i : chosen) views.emplace_back(lists[i]);
    return views;
  };
  const auto is_done = [&](int i) {
    return kept[i].empty() || placed[i].max_error <= *options.outliers || placed[i].interrupted();
  };
  std::vector<int> open = first_indices(points.size());
  // Consensus knows no --max-depth-ratio, so a point may need a second round, and loses a view in
  // each.
  for (std::erase_if(open, is_done); !open.empty(); std::erase_if(open, is_done)) {
    std::vector<std::vector<int>> agreeing =
        agreeing_views(scene, options, views_of(open, kept), deadline);
    std::vector<int> seen;
    for (int j = 0; j < std::ssize(open); ++j) {
      const int i = open[j];
      if (agreeing[j].size() == kept[i].size()) {
        const std::vector<double> errors = solver.errors(kept[i], placed[i].position);
        agreeing[j].erase(agreeing[j].begin() +
                          (std::ranges::max_element(errors) - errors.begin()));
      }
      if (agreeing[j].size() > 1) {
        seen.push_back(j);
      } else if (deadline.reason() == Status::not_solved) {
        kept[i].clear();
        replace_point(placed[i], {});
      } else {
        placed[i].status = solver.solve(views_of({i}, kept)).front().status;
      }
    }
    std::vector<PlacedPoint> outcomes = solver.solve(views_of(seen, agreeing));
    for (std::size_t t = 0; t < seen.size(); ++t) {
      const int i = open[seen[t]];
      if (outcomes[t].interrupted()) {
        placed[i].status = outcomes[t].status;
        continue;
      }
      kept[i] = std::move(agreeing[seen[t]]);
      replace_point(placed[i], std::move(outcomes[t]));
    }
  }
  PointOutliers outliers;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (fixed_cameras != nullptr && kept[i].size() < points[i].size()) {
      append_conflicts(point_conflicts(scene, options, solver, *fixed_cameras, points[i], kept[i],
                                       placed[i], deadline),
                       points[i], outliers.conflicts);
      outliers.is_cut_short = deadline.reason() != Status::not_solved;
    }
    std::ranges::set_difference(points[i], kept[i], std::back_inserter(outliers.removed));
  }
  return outliers;
}

}  // namespace linf
