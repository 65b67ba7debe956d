#include "problems/network/network.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <iterator>
#include <utility>

#include "base/memory.h"
#include "base/norms.h"
#include "base/parallel.h"
#include "conic/bipartite_system.h"
#include "proof/force_bound.h"

namespace linf {

Network::Network(BipartiteGraph graph, Norm norm, double max_depth_ratio, ExactRows exact_rows)
    : graph_(std::move(graph)),
      norm_(norm),
      max_depth_ratio_(max_depth_ratio),
      exact_rows_(std::move(exact_rows)) {}

NewtonSystem& Network::system() {
  if (!system_) {
    constexpr double kIterationBytesPerEdge = 1200;
    require_memory(kIterationBytesPerEdge * static_cast<double>(ratios()),
                   "the interior-point iteration");
    system_ = make_bipartite_system(graph_);
  }
  return *system_;
}

Evaluation Network::evaluate(std::span<const double> x) const {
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

std::array<Interval, 9> Network::exact_rows(int edge) const {
  if (exact_rows_) return exact_rows_(edge);
  std::array<Interval, 9> rows;
  std::ranges::copy(graph_.edges[edge].rows, rows.begin());
  return rows;
}

Proof Network::prove(Proof duals) const {
  const auto is_finite = [](const Force& force) { return std::isfinite(force.q + force.p.sum()); };
  if (!std::ranges::all_of(duals.forces, is_finite)) return {};
  std::ranges::stable_sort(duals.forces, std::ranges::greater(), &Force::q);
  std::vector<LoadedEdge> edges;
  for (const Force& force : duals.forces) {
    const Edge& edge = graph_.edges[force.observation];
    edges.push_back({edge.hub, static_cast<int>(graph_.hubs) + edge.leaf,
                     exact_rows(force.observation), force});
  }
  // The hair's breadth lets a verifier that rounds differently reach the same claim.
  duals.lower_bound = force_bound(edges, norm_, max_depth_ratio_) * (1 - 1e-9);
  return duals;
}

std::vector<int> Network::nodes_of(std::span<const int> ratios) const {
  constexpr int kBits = 64;
  std::vector<std::uint64_t> touched((graph_.hubs + graph_.leaves) / kBits + 1);
  for (const int k : ratios) {
    for (const int node :
         {graph_.edges[k].hub, static_cast<int>(graph_.hubs) + graph_.edges[k].leaf}) {
      touched[node / kBits] |= std::uint64_t{1} << (node % kBits);
    }
  }
  std::vector<int> nodes;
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
  const int hubs = static_cast<int>(std::ranges::lower_bound(nodes, first_leaf) - nodes.begin());
  LargeVector<int> renumbered(graph_.hubs + graph_.leaves);
  for (int i = 0; i < static_cast<int>(nodes.size()); ++i)
    renumbered[nodes[i]] = i < hubs ? i : i - hubs;

  BipartiteGraph part{static_cast<std::size_t>(hubs), nodes.size() - hubs};
  part.edges.resize(ratios.size());
  parallel_ranges(ratios.size(), 1024, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      const Edge& edge = graph_.edges[ratios[i]];
      part.edges[i] = {renumbered[edge.hub], renumbered[first_leaf + edge.leaf], edge.rows};
    }
  });
  return std::make_unique<Network>(std::move(part), norm_, max_depth_ratio_,
                                   [this, origin = std::vector(ratios.begin(), ratios.end())](
                                       int k) { return exact_rows(origin[k]); });
}

std::vector<int> Network::load_bearing(std::span<const int> ratios) const {
  struct Node {
    int degree;
    int edges;  // The XOR of those still attached: with one left, that edge.
  };
  LargeVector<Node> nodes(graph_.hubs + graph_.leaves);
  const auto ends = [&](int k) {
    return std::array{graph_.edges[k].hub, static_cast<int>(graph_.hubs) + graph_.edges[k].leaf};
  };
  const auto count_in = [&](int k, int change) {
    for (const int end : ends(k)) nodes[end] = {nodes[end].degree + change, nodes[end].edges ^ k};
  };
  for (const int k : ratios) count_in(k, 1);
  for (const int k : ratios) {
    for (int tip : ends(k)) {
      while (nodes[tip].degree == 1) {
        const int edge = nodes[tip].edges;
        count_in(edge, -1);
        tip = ends(edge)[ends(edge)[0] == tip ? 1 : 0];
      }
    }
  }
  std::vector<int> kept;
  std::ranges::copy_if(ratios, std::back_inserter(kept), [&](int k) {
    return std::ranges::all_of(ends(k), [&](int end) { return nodes[end].degree > 0; });
  });
  return kept;
}

std::vector<double> Network::restrict_point(std::span<const int> ratios,
                                            std::span<const double> x) const {
  return positions_of(nodes_of(ratios), x);
}

std::vector<double> positions_of(std::span<const int> nodes, std::span<const double> x) {
  std::vector<double> part(3 * nodes.size());
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    Eigen::Vector3d::Map(&part[3 * i]) = Eigen::Vector3d::Map(&x[3 * nodes[i]]);
  }
  return part;
}

}  // namespace linf
