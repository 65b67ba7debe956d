// With the ground at the origin, an end along e is
//
//   maximise e . x_t  subject to  ||r_k|| <= noise z_k,  z_k <= horizon,  and the known positions.
//
// The horizon is a very large depth that keeps the program bounded. Whatever can go to infinity
// drifts towards it, and its edges are left with no force, so a proof does without them.
//
// Under the gauge, n . x_B = L is the only constraint that is not homogeneous. It is relaxed to
// n . x_B <= L, and m (n . x_B - L) is added to the objective. With an m at which the start gains
// by growing, the optimum is on the plane, and the iteration needs no equality.
#include "problems/bounds/end_program.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/indices.h"
#include "base/norms.h"
#include "conic/constrained_system.h"
#include "problems/bounds/end_bound.h"
#include "proof/position_bound.h"

namespace linf {
namespace {

/// The hub whose position is likely to be best determined: the ground if anything is tied to it.
int firmest_hub(const NodeConstraints& constraints) {
  const bool is_tied_to = std::ranges::count(constraints.ties, constraints.ground, &Tie::root) > 0;
  return is_tied_to || constraints.boxes.empty() ? constraints.ground
                                                 : constraints.boxes.front().hub;
}

}  // namespace

EndProgram::EndProgram(const FreePart& part, std::vector<int> edges, const Pull& pull,
                       const EndStart& start, Deadline& deadline)
    : part_(part),
      edges_(std::move(edges)),
      pull_(pull),
      nodes_(part.network.nodes_of(edges_)),
      network_(part.network.restricted(edges_, nodes_)) {
  const double noise = part.assumptions.noise();
  const BipartiteGraph& graph = network().graph();
  NodeConstraints constraints = network().constraints();
  constraints.has_scale = true;  // It is free, and stays at 1.
  const int pulled = index_in(nodes_, pull.node);
  if (pulled >= static_cast<int>(graph.hubs)) {
    constraints.landmarks.push_back(pulled - static_cast<int>(graph.hubs));
  }

  // The objective is a constraint row, which is so far off that it never binds.
  HalfSpaces half_spaces{{{pulled, -pull.direction, kHorizon * part.horizon}},
                         firmest_hub(constraints)};
  const int first_row = kLimitsPerBox * static_cast<int>(constraints.boxes.size());
  costs_.push_back({first_row, 1});
  // A constraint row starts with a slack of at least 1, which its scale makes a suitable one.
  box_row_scale_ = 1 / (start.room * noise * part.pixel);
  if (part.plane && std::ranges::binary_search(nodes_, part.plane->hub)) {
    plane_ = part.plane;
    const auto& [hub, normal, distance] = *plane_;
    const double reaction = 1 + start.gap / distance;
    plane_cost_ =
        reaction - pull.direction.dot(Eigen::Vector3d::Map(&start.near[3 * pull.node])) / distance;
    constexpr double kConesPerEdge = 4;
    plane_row_scale_ = reaction * kConesPerEdge * static_cast<double>(edges_.size()) / start.gap;
    half_spaces.rows.push_back(
        {index_in(nodes_, hub), -plane_row_scale_ * normal, plane_row_scale_ * distance});
    costs_.push_back({first_row + 3, plane_cost_ / plane_row_scale_});
  }
  system_ = make_constrained_system(graph, constraints, box_row_scale_, deadline, half_spaces);

  std::vector<double> x = part.network.restrict_to_nodes(nodes_, start.near);
  x.push_back(1);
  iteration_.emplace(*system_, part.assumptions.norm(), Objective::linear, deadline);
  iteration_->start({.gamma = noise, .min_depth = 0, .max_depth = part.horizon, .costs = costs_}, x,
                    {.min_depth = part.depth / kHorizon,
                     .max_depth = part.horizon / 2,
                     .margin = start.room * noise,
                     .duals = start.duals,
                     .gap = start.gap});
}

Eigen::Vector3d EndProgram::position(int place) const {
  const std::vector<double>& x = iteration_->x();
  return Eigen::Vector3d::Map(&x[3 * place]) -
         Eigen::Vector3d::Map(&x[3 * network().constraints().ground]);
}

double EndProgram::gain() const {
  const double along = pull_.direction.dot(position(index_in(nodes_, pull_.node)) -
                                           Eigen::Vector3d::Map(&part_.reference[3 * pull_.node]));
  if (!plane_) return along;
  const auto& [hub, normal, distance] = *plane_;
  return along + plane_cost_ * (normal.dot(position(index_in(nodes_, hub))) - distance);
}

void EndProgram::place(std::span<double> x) const {
  // Scaling puts it on the plane. Where it is far short, a share of the reference makes up the
  // rest.
  const double reached =
      plane_ ? plane_->normal.dot(position(index_in(nodes_, plane_->hub))) / plane_->distance : 1;
  for (int i = 0; i < std::ssize(nodes_); ++i) {
    auto node = Eigen::Vector3d::Map(&x[3 * nodes_[i]]);
    if (reached > 0.5) {
      node = position(i) / reached;
    } else {
      node = position(i) + (1 - reached) * Eigen::Vector3d::Map(&part_.reference[3 * nodes_[i]]);
    }
  }
}

std::vector<EndProgram::Load> EndProgram::loads() const {
  const Duals duals = iteration_->duals();
  const LargeVector<double> depths = network().measure(iteration_->x()).depths;
  std::vector<Load> loads;
  loads.reserve(edges_.size());
  for (std::size_t i = 0; i < edges_.size(); ++i) {
    const auto& [lambda, force] = duals.ratios[i];
    loads.push_back({{lambda, force[0], force[1]}, part_.assumptions.noise() * lambda * depths[i]});
  }
  return loads;
}

double EndProgram::work_of_horizon() const {
  double pull_back = 0;
  for (const auto& [lambda, force] : iteration_->duals().ratios) {
    pull_back += std::max(0.0, part_.assumptions.noise() * lambda - force[2]);
  }
  return pull_back * part_.horizon;
}

std::vector<int> EndProgram::steady_edges() const {
  // An edge has drifted if it is this many times as deep as any that carries such a share of the
  // pull, or if it has come this near the horizon.
  constexpr double kDriftedDepth = 1e3;
  constexpr double kShareOfPull = 1e-2;
  constexpr double kShareOfHorizon = 0.2;
  const LargeVector<double> depths = network().measure(iteration_->x()).depths;
  const Duals duals = iteration_->duals();
  double deepest = 0;
  for (std::size_t i = 0; i < edges_.size(); ++i) {
    const Eigen::Vector3d force = Eigen::Matrix3d::Map(network().graph().edges[i].rows.data()) *
                                  Eigen::Vector3d::Map(duals.ratios[i].force.data());
    if (force.norm() > kShareOfPull) deepest = std::max(deepest, depths[i]);
  }
  const double drifted =
      std::min(kShareOfHorizon * part_.horizon, deepest > 0 ? kDriftedDepth * deepest : kInfinity);
  std::vector<int> steady;
  for (std::size_t i = 0; i < edges_.size(); ++i) {
    if (depths[i] < drifted) steady.push_back(edges_[i]);
  }
  return part_.carrying(steady, pull_.node);
}

DualSolution EndProgram::proof() const {
  const BoxAssumptions& assumptions = part_.assumptions;
  const Duals duals = iteration_->duals();
  DualSolution proof;
  std::vector<bool> is_reached(part_.graph().hubs);
  const std::vector<int> steady = steady_edges();
  for (std::size_t i = 0; i < edges_.size() && proof.forces.size() < steady.size(); ++i) {
    if (edges_[i] != steady[proof.forces.size()]) continue;
    const auto& [u, v, q] = duals.ratios[i].force;
    if (!std::isfinite(u + v + q)) return {};
    proof.forces.push_back({part_.observations[edges_[i]], {u, v}, q});
    is_reached[part_.network.root(part_.graph().edges[edges_[i]].hub)] = true;
  }
  // The edges with the most room in their cones make the spanning tree.
  std::ranges::stable_sort(proof.forces, std::ranges::greater(), [&](const Force& force) {
    return force.q -
           assumptions.noise() * length(dual(assumptions.norm()), force.p.x(), force.p.y());
  });

  auto row = duals.constraints.begin();
  for (const HubBox& box : network().constraints().boxes) {
    for (int face = 0; face < kLimitsPerBox; ++face, ++row) {
      if (!is_reached[nodes_[box.hub]]) continue;
      proof.multipliers.push_back(
          {kLimitsPerBox * box.id + 2 * (face % 3) + face / 3, box_row_scale_ * *row});
    }
  }
  if (plane_ && is_reached[plane_->hub]) {
    const double push = (plane_cost_ - plane_row_scale_ * row[3]) / plane_->distance;
    proof.multipliers.push_back(
        {assumptions.plane_constraint() + (push < 0 ? 1 : 0), std::abs(push)});
  }
  return proof;
}

}  // namespace linf
