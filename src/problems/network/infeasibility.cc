// The proof by Farkas' lemma works on general programs, so the positions are written out row by
// row: three variables for each node, then the scale.
#include "problems/network/infeasibility.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "fractional/general/refutation.h"

namespace linf {
namespace {

/// Rows that are exactly opposite no longer are once they are rounded to unit length, so each ratio
/// is multiplied through to its exact depth row. Returns by how much that widens the depth ratio.
Interval restore_exact_depths(const Scene& scene, LoadedGraph& graph) {
  double shortest = kInfinity;
  double longest = 0;
  for (LoadedEdge& edge : graph.edges) {
    const int k = edge.force.observation;
    const Camera& camera = scene.cameras[scene.observations[k].camera];
    const Eigen::Vector3d axis = camera.is_wide() ? scene.rays[k] : Eigen::Vector3d::UnitZ();
    Interval factor;
    Interval axis_squared;
    for (int j = 0; j < 3; ++j) {
      Interval& entry = edge.rows[6 + j] = 0;
      for (int i = 0; i < 3; ++i) entry += Interval(axis[i]) * camera.image_from_world(i, j);
      factor += Interval(camera.image_from_world(2, j)) * camera.image_from_world(2, j);
      axis_squared += Interval(axis[j]) * axis[j];
    }
    factor = sqrt(factor * axis_squared);
    for (int i = 0; i < 6; ++i) edge.rows[i] = edge.rows[i] * factor;
    shortest = std::min(shortest, factor.lo);
    longest = std::max(longest, factor.hi);
  }
  return Interval(longest) / shortest;
}

ProgramRows position_rows(const Scene& scene, LoadedGraph graph, const Options& options) {
  const double depth_ratio = (restore_exact_depths(scene, graph) * options.max_depth_ratio).hi;
  std::map<int, int> variable_of_node;
  double longest = 0;
  for (const LoadedEdge& edge : graph.edges) {
    for (const int node : {edge.from, edge.to}) variable_of_node[node];
    for (const Interval& offset : edge.offset) longest = std::max(longest, offset.magnitude());
  }
  // Without limits the origin is free, and the first node may stand in for the ground.
  if (graph.limits.empty()) variable_of_node.erase(variable_of_node.begin());
  variable_of_node.erase(kGround);
  int scale = 0;
  for (auto& [node, variable] : variable_of_node) variable = std::exchange(scale, scale + 3);
  const double per_unit = longest > 0 ? std::ldexp(1.0, -std::ilogb(longest)) : 1;

  ProgramRows rows{static_cast<std::size_t>(scale), options.norm, {1, depth_ratio}};
  const auto add = [&](AffineForms& forms, int node, int axis, Interval coefficient) {
    const auto found = variable_of_node.find(node);
    if (found != variable_of_node.end()) forms.add(found->second + axis, coefficient);
  };
  for (const LoadedEdge& edge : graph.edges) {
    for (int i = 0; i < 3; ++i) {
      Interval per_scale;
      for (int j = 0; j < 3; ++j) {
        per_scale += edge.rows[3 * i + j] * edge.offset[j];
        if (edge.from == edge.to) continue;
        add(rows.ratios, edge.to, j, edge.rows[3 * i + j]);
        add(rows.ratios, edge.from, j, -edge.rows[3 * i + j]);
      }
      rows.ratios.add(scale, per_scale * per_unit);
      rows.ratios.end_row();
    }
  }
  for (const LoadedLimit& limit : graph.limits) {
    add(rows.constraints, limit.node, limit.axis, limit.sign);
    rows.constraints.add(scale, -limit.sign * per_unit * limit.value);
    rows.constraints.end_row();
  }
  if (longest > 0 || !graph.limits.empty()) rows.add_scale_variable(kInfinity);
  return rows;
}

}  // namespace

void refute_positions(const Scene& scene, const std::function<LoadedGraph(const Proof&)>& load,
                      std::size_t ratios, std::vector<Multiplier> limits, const Options& options,
                      Deadline& deadline, Solution& solution) {
  if (!solution.x.empty() || deadline.expired()) return;
  Proof everything{0, std::vector<Force>(ratios), std::move(limits)};
  for (int k = 0; k < std::ssize(everything.forces); ++k) everything.forces[k].observation = k;
  // Those rows are not the certificate's, so a finite bound on them is not passed on.
  const auto [lower_bound, proof] = std::pair(solution.lower_bound, solution.proof);
  refute_if_unsolved(position_rows(scene, load(everything), options), deadline, solution);
  if (solution.status == Status::infeasible) return;
  solution.lower_bound = lower_bound;
  solution.proof = proof;
}

}  // namespace linf
