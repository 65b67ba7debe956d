#include "problems/network/network.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <iterator>
#include <utility>

#include "base/indices.h"
#include "base/norms.h"
#include "base/os/memory.h"
#include "base/parallel.h"
#include "conic/constrained_system.h"
#include "problems/network/free_scale.h"
#include "proof/position_bound.h"

namespace linf {

Network::Network(BipartiteGraph graph, Norm norm, double max_depth_ratio, Bound bound,
                 NodeConstraints constraints)
    : graph_(std::move(graph)),
      norm_(norm),
      max_depth_ratio_(max_depth_ratio),
      bound_(std::move(bound)),
      constraints_(std::move(constraints)) {
  if (!constraints_.ties.empty()) tie_of_node_.assign(graph_.hubs + graph_.leaves, -1);
  if (!constraints_.empty()) is_constrained_.resize(graph_.hubs + graph_.leaves);
  for (int i = 0; i < std::ssize(constraints_.ties); ++i) {
    const Tie& tie = constraints_.ties[i];
    tie_of_node_[tie.node] = i;
    is_constrained_[tie.node] = is_constrained_[tie.root] = true;
  }
  for (const HubBox& box : constraints_.boxes) is_constrained_[box.hub] = true;
  if (constraints_.has_scale) collapsed_point_ = release_free_scale(graph_, constraints_);
}

/// The iteration starts with one margin for box rows, depths, and residuals times depths. So box
/// rows are scaled to the geometric mean of the other two.
double Network::constraint_row_scale() const {
  if (graph_.edges.empty()) return 1;
  return std::sqrt(Eigen::Vector3d::Map(graph_.edges[0].rows.data()).norm());
}

bool Network::has_free_leaves() const {
  for (std::size_t leaf = 0; leaf < graph_.leaves; ++leaf) {
    if (!is_tied(graph_.hubs + leaf)) return true;
  }
  return false;
}

void Network::project(std::span<double> x) const {
  // Where the error is least as the scale goes to 0, an iteration may come from either side.
  if (!constraints_.scale_is_free) x.back() = std::abs(x.back());
  const double scale = constraints_.has_scale ? x.back() : 0;
  for (const auto& [hub, min, max, id] : constraints_.boxes) {
    for (int j = 0; j < 3; ++j) {
      const double ground = x[3 * constraints_.ground + j];
      double& value = x[3 * hub + j];
      if (std::isfinite(min[j])) value = std::max(value, ground + scale * min[j]);
      if (std::isfinite(max[j])) value = std::min(value, ground + scale * max[j]);
    }
  }
  for (const auto& [node, root, offset] : constraints_.ties) {
    for (int j = 0; j < 3; ++j) x[3 * node + j] = x[3 * root + j] + scale * offset[j];
  }
}

NewtonSystem& Network::system(Deadline& deadline) {
  if (!system_) {
    constexpr double kIterationBytesPerEdge = 1200;
    require_memory(kIterationBytesPerEdge * static_cast<double>(ratios()),
                   "the interior-point iteration");
    system_ = make_constrained_system(graph_, constraints_, constraint_row_scale(), deadline);
  }
  return *system_;
}

Evaluation Network::evaluate(std::span<const double> x) const {
  if (constraints_.ties.empty() && constraints_.boxes.empty()) return measure(x);
  std::vector<double> projected(x.begin(), x.end());
  project(projected);
  Evaluation at = measure(projected);
  if (!constraints_.scale_is_free && !(projected.back() > 0)) at.max_error = kInfinity;
  return at;
}

Evaluation Network::measure(std::span<const double> x) const {
  struct Extremes {
    double nearest = kInfinity;
    double farthest = -kInfinity;
    double max_error = 0;

    void merge(const Extremes& other) {
      nearest = std::min(nearest, other.nearest);
      farthest = std::max(farthest, other.farthest);
      max_error = std::max(max_error, other.max_error);
    }
  };
  Evaluation at{LargeVector<double>(ratios()), LargeVector<double>(ratios())};
  const auto evaluate_range = [&](std::size_t begin, std::size_t end) {
    Extremes found;
    for (std::size_t k = begin; k < end; ++k) {
      const Edge& edge = graph_.edges[k];
      const Eigen::Vector3d y = block_of(edge, &x[3 * edge.hub], &x[3 * (graph_.hubs + edge.leaf)]);
      at.errors[k] = ratio_error(norm_, y.x(), y.y(), y.z());
      at.depths[k] = y.z();
      found.merge({y.z(), y.z(), at.errors[k]});
    }
    return found;
  };
  Extremes all;
  for (const Extremes& some : parallel_results(ratios(), 2048, evaluate_range)) all.merge(some);
  at.max_error = all.farthest <= max_depth_ratio_ * all.nearest ? all.max_error : kInfinity;
  return at;
}

double Network::bound(const Proof& duals) const {
  if (bound_) return bound_(duals);
  LoadedGraph loaded;
  for (const Force& force : duals.forces) {
    const auto [from, to] = ends(force.observation);
    loaded.edges.push_back({.from = from, .to = to, .force = force});
    std::ranges::copy(graph_.edges[force.observation].rows, loaded.edges.back().rows.begin());
  }
  return force_bound(std::move(loaded), norm_, max_depth_ratio_);
}

Proof Network::prove(Proof duals) const {
  // Lets a verifier that rounds differently reach the same claim.
  constexpr double kRoundingMargin = 1e-9;
  const auto is_finite = [](const Force& force) { return std::isfinite(force.q + force.p.sum()); };
  if (!std::ranges::all_of(duals.forces, is_finite)) return {};
  std::erase_if(duals.multipliers,
                [](const Multiplier& dual) { return !std::isnormal(dual.value); });
  std::ranges::stable_sort(duals.forces, std::ranges::greater(), &Force::q);
  duals.lower_bound = bound(duals) * (1 - kRoundingMargin);
  return duals;
}

void Network::restate_multipliers(std::vector<Multiplier>& multipliers) const {
  const double row_scale = constraint_row_scale();
  std::vector<Multiplier> of_boxes;
  for (const auto& [row, value] : multipliers) {
    if (row / kLimitsPerBox >= std::ssize(constraints_.boxes)) continue;
    const HubBox& box = constraints_.boxes[row / kLimitsPerBox];
    const int axis = row % 3;
    const int end = row % kLimitsPerBox / 3;
    if (!std::isfinite((end == 0 ? box.min : box.max)[axis])) continue;
    of_boxes.push_back({kLimitsPerBox * box.id + 2 * axis + end, row_scale * value});
  }
  multipliers = std::move(of_boxes);
}

bool Network::is_few(std::size_t items) const {
  constexpr std::size_t kNodesPerItem = 64;
  return items * kNodesPerItem < graph_.hubs + graph_.leaves;
}

std::vector<int> Network::nodes_of(std::span<const int> ratios) const {
  const auto for_each_node = [&](const auto& visit) {
    if (constraints_.ground >= 0) visit(constraints_.ground);
    for (const int k : ratios) {
      for (const int node : ends(k)) {
        visit(node);
        if (is_tied(node)) visit(root(node));
      }
    }
  };
  std::vector<int> nodes;
  if (is_few(ratios.size())) {
    for_each_node([&](int node) { nodes.push_back(node); });
    return sorted_unique(std::move(nodes));
  }
  constexpr int kBits = 64;
  std::vector<std::uint64_t> touched((graph_.hubs + graph_.leaves) / kBits + 1);
  for_each_node([&](int node) { touched[node / kBits] |= std::uint64_t{1} << (node % kBits); });
  for (int word = 0; word < std::ssize(touched); ++word) {
    for (std::uint64_t bits = touched[word]; bits != 0; bits &= bits - 1) {
      nodes.push_back(word * kBits + std::countr_zero(bits));
    }
  }
  return nodes;
}

std::unique_ptr<Program> Network::restricted(std::span<const int> ratios) const {
  return restricted(ratios, nodes_of(ratios));
}

std::unique_ptr<Program> Network::restricted(std::span<const int> ratios,
                                             std::span<const int> nodes) const {
  const int first_leaf = static_cast<int>(graph_.hubs);
  const int hubs = index_in(nodes, first_leaf);
  LargeVector<int> counted_from_one(is_few(nodes.size()) ? 0 : graph_.hubs + graph_.leaves);
  for (int i = 0; i < std::ssize(nodes) && !counted_from_one.empty(); ++i) {
    counted_from_one[nodes[i]] = i + 1;
  }
  // It is -1 for a node that is left out.
  const auto number = [&](int node) {
    if (!counted_from_one.empty()) return counted_from_one[node] - 1;
    const int place = index_in(nodes, node);
    return place < std::ssize(nodes) && nodes[place] == node ? place : -1;
  };

  BipartiteGraph part{static_cast<std::size_t>(hubs), nodes.size() - hubs};
  part.edges.resize(ratios.size());
  parallel_ranges(ratios.size(), 1024, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      const Edge& edge = graph_.edges[ratios[i]];
      part.edges[i] = {number(edge.hub), number(first_leaf + edge.leaf) - hubs, edge.rows};
    }
  });
  NodeConstraints on_part{.ground = constraints_.ground < 0 ? -1 : number(constraints_.ground),
                          .has_scale = constraints_.has_scale};
  for (int i = 0; i < std::ssize(nodes); ++i) {
    if (!is_tied(nodes[i])) continue;
    const Tie& tie = constraints_.ties[tie_of_node_[nodes[i]]];
    on_part.ties.push_back({i, number(tie.root), tie.offset});
  }
  for (const auto& [hub, min, max, id] : constraints_.boxes) {
    if (number(hub) >= 0) on_part.boxes.push_back({number(hub), min, max, id});
  }
  for (const int leaf : constraints_.landmarks) {
    if (const int node = number(first_leaf + leaf); node >= 0) {
      on_part.landmarks.push_back(node - hubs);
    }
  }
  auto bound_in_whole = [this, origin = std::vector(ratios.begin(), ratios.end())](Proof duals) {
    renumber_forces(origin, duals.forces);
    return bound(duals);
  };
  return std::make_unique<Network>(std::move(part), norm_, max_depth_ratio_,
                                   std::move(bound_in_whole), std::move(on_part));
}

std::vector<int> Network::without_dangling(std::span<const int> ratios) const {
  if (!ratios.empty() && is_few(3 * ratios.size() + 1)) {
    std::vector<int> kept = restricted(ratios)->without_dangling(first_indices(ratios.size()));
    for (int& k : kept) k = ratios[k];
    return kept;
  }
  struct Node {
    int degree;
    int edges;  // The XOR of those still attached: with one left, that edge.
  };
  LargeVector<Node> nodes(graph_.hubs + graph_.leaves);
  const auto roots = [&](int k) { return std::array{root(ends(k)[0]), root(ends(k)[1])}; };
  const auto count_in = [&](int k, int change) {
    for (const int end : roots(k)) nodes[end] = {nodes[end].degree + change, nodes[end].edges ^ k};
  };
  // A box holds its hub to the ground as two edges would.
  for (const HubBox& box : constraints_.boxes) {
    for (const int end : {box.hub, constraints_.ground}) nodes[end].degree += 2;
  }
  for (const int k : ratios) count_in(k, 1);
  for (const int k : ratios) {
    for (int tip : roots(k)) {
      while (nodes[tip].degree == 1) {
        const int edge = nodes[tip].edges;
        count_in(edge, -1);
        tip = roots(edge)[roots(edge)[0] == tip ? 1 : 0];
      }
    }
  }
  std::vector<int> kept;
  std::ranges::copy_if(ratios, std::back_inserter(kept), [&](int k) {
    return std::ranges::all_of(roots(k), [&](int end) { return nodes[end].degree > 0; });
  });
  return kept;
}

std::vector<double> Network::restrict_point(std::span<const int> ratios,
                                            std::span<const double> x) const {
  return restrict_to_nodes(nodes_of(ratios), x);
}

std::vector<double> Network::restrict_to_nodes(std::span<const int> nodes,
                                               std::span<const double> x) const {
  std::vector<double> part(3 * nodes.size());
  for (std::size_t i = 0; i < nodes.size(); ++i) std::copy_n(&x[3 * nodes[i]], 3, &part[3 * i]);
  if (constraints_.has_scale) part.push_back(x.back());
  return part;
}

}  // namespace linf
